--- Steps through a failing run with nvim-dap, if that is installed.
local M = {}

---@return boolean
function M.is_available()
  return (pcall(require, 'dap'))
end

---@param launch { program: string, cwd?: string }
function M.start(launch)
  local bufnr = vim.fn.bufnr(launch.program)
  if bufnr > 0 and vim.bo[bufnr].modified then
    return vim.notify('Pincer: the debugger reads the file from the disk, so write it first', vim.log.levels.WARN)
  end
  local dap, binary = require('dap'), require('pincer.binary')
  dap.adapters.pincer = dap.adapters.pincer
    or function(resolve, configuration)
      local command = binary.configured() or binary.find()
      resolve({ type = 'executable', command = command, args = { 'dap' }, options = { cwd = configuration.cwd } })
    end
  dap.run(vim.tbl_extend('error', { type = 'pincer', request = 'launch', name = 'Pincer: the failing run' }, launch))
end

return M
