--- Steps through a run with nvim-dap, if that is installed.
local M = {}

--- What `:DapContinue` starts in a While buffer, unless the user has configurations of their own.
local THIS_FILE = {
  type = 'pincer',
  request = 'launch',
  name = 'Pincer: this file',
  program = '${file}',
  stopOnEntry = true,
  input = function()
    return vim.split(vim.fn.input('Inputs: '), '[,%s]+', { trimempty = true })
  end,
}

---@return boolean
function M.is_available()
  return (pcall(require, 'dap'))
end

--- Makes the adapter `pincer` known to nvim-dap.
---@return boolean is_available
function M.register()
  if not M.is_available() then
    return false
  end
  local dap, binary = require('dap'), require('pincer.binary')
  dap.configurations['while'] = dap.configurations['while'] or { THIS_FILE }
  dap.adapters.pincer = dap.adapters.pincer
    or function(resolve, configuration)
      local command = binary.configured() or binary.find()
      resolve({ type = 'executable', command = command, args = { 'dap' }, options = { cwd = configuration.cwd } })
    end
  return true
end

--- A C program may also be made of headers and of linked files.
---@param program string
---@return string? name
local function first_unwritten(program)
  local is_c = vim.filetype.match({ filename = program }) ~= 'while'
  for _, client in ipairs(vim.lsp.get_clients({ name = 'pincer' })) do
    for bufnr in vim.spairs(client.attached_buffers) do
      local is_part = vim.api.nvim_buf_get_name(bufnr) == program or is_c and vim.bo[bufnr].filetype ~= 'while'
      if is_part and vim.bo[bufnr].modified then
        return vim.fn.bufname(bufnr)
      end
    end
  end
end

---@param launch { program: string, cwd?: string }
function M.start(launch)
  local unwritten = first_unwritten(launch.program)
  if unwritten then
    local message = 'Pincer: the debugger reads files from the disk, so write %s first'
    return vim.notify(message:format(unwritten), vim.log.levels.WARN)
  end
  if M.register() then
    local configuration = { type = 'pincer', request = 'launch', name = 'Pincer: the failing run' }
    require('dap').run(vim.tbl_extend('error', configuration, launch))
  end
end

return M
