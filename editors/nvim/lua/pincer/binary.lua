--- Finds the `pincer` binary.
local M = {}

local repository = vim.fn.fnamemodify(debug.getinfo(1, 'S').source:sub(2), ':p:h:h:h:h:h')

M.advice = ('Run `cargo install --locked --path %s`, then `:Pincer restart`.'):format(repository .. '/server')

--- On PATH, else where Cargo installs it, else where a plugin manager's build step leaves it.
---@return string
function M.find()
  local cargo_home = vim.env.CARGO_HOME or vim.fs.normalize('~/.cargo')
  local candidates = { 'pincer', cargo_home .. '/bin/pincer', repository .. '/target/release/pincer' }
  for _, candidate in ipairs(candidates) do
    if vim.fn.executable(candidate) == 1 then
      return candidate
    end
  end
  return 'pincer'
end

--- The binary that the configuration names, unless that is a function.
---@return string?
function M.configured()
  local cmd = vim.lsp.config.pincer.cmd
  return type(cmd) == 'table' and cmd[1] or nil
end

---@return boolean
function M.is_missing()
  local path = M.configured()
  return path ~= nil and vim.fn.executable(path) == 0
end

return M
