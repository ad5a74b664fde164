--- `:checkhealth pincer`.
local M = {}

local TIMEOUT_MS = 30000

--- Analyses a program with one alarm that must be confirmed.
---@param binary string
---@param language 'while'|'c'
---@param text string
---@return string? problem
local function try(binary, language, text)
  local command = { binary, 'check', '--format=json', '--under=on', '--language=' .. language, '-' }
  local result = vim.system(command, { stdin = text }):wait(TIMEOUT_MS)
  local is_json, report = pcall(vim.json.decode, result.stdout)
  if not is_json then
    return 'no report: ' .. (result.stderr or '')
  end
  local has_alarm = vim.iter(report.files[1].checks):any(function(check)
    return check.verdict == 'confirmed'
  end)
  return vim.tbl_get(report.files[1], 'errors', 1, 'message') or (not has_alarm and 'a known alarm was missed' or nil)
end

local function check_binary()
  local binary = require('pincer.binary')
  local path = binary.configured()
  if not path then
    return vim.health.info('`cmd` is a function, so the binary is not checked')
  elseif binary.is_missing() then
    return vim.health.error(('cannot find `%s`'):format(path), binary.advice)
  end
  local version = vim.system({ path, '--version' }):wait(TIMEOUT_MS).stdout or ''
  vim.health.ok(('%s at %s'):format(vim.trim(version), vim.fn.exepath(path)))

  local problem = try(path, 'while', 'assert 1 = 2')
  if problem then
    vim.health.error('While: ' .. problem)
  else
    vim.health.ok('While is analysed')
  end
  problem = try(path, 'c', 'int main(void) { int zero = 0; return 1 / zero; }')
  if problem then
    vim.health.warn('C: ' .. problem)
  else
    vim.health.ok('C is analysed')
  end
end

function M.check()
  vim.health.start('Pincer')
  if vim.fn.has('nvim-0.11') == 0 then
    return vim.health.error('Pincer needs Neovim 0.11 or later')
  end
  check_binary()
  if require('pincer.debug').is_available() then
    vim.health.ok('nvim-dap is installed, so a failing run can be debugged')
  else
    vim.health.info('nvim-dap is not installed. With it, a confirmed alarm offers "Debug this run".')
  end

  local clients = vim.lsp.get_clients({ name = 'pincer' })
  if #clients == 0 then
    vim.health.info('The server is not running. It starts with the first While or C buffer.')
  end
  for _, client in ipairs(clients) do
    vim.health.ok(('the server is attached to %d buffer(s)'):format(vim.tbl_count(client.attached_buffers)))
    vim.health.info('settings: ' .. vim.json.encode(client.settings.pincer or vim.empty_dict()))
    for bufnr in pairs(client.attached_buffers) do
      for _, note in ipairs(vim.tbl_get(vim.b[bufnr].pincer_status or {}, 'notes') or {}) do
        vim.health.info(('%s: %s'):format(vim.fn.bufname(bufnr), note))
      end
    end
  end
end

return M
