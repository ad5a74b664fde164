--- Runs the tests, each in a fresh folder, and ends with their count.
package.path = vim.fs.dirname(arg[0]) .. '/?.lua;' .. package.path
local editor = require('editor')

vim.o.report = 10000

local passed, failed = 0, 0
for _, suite in ipairs({ 'while_spec', 'c_spec', 'plugin_spec', 'debug_spec' }) do
  for name, test in vim.spairs(require(suite)) do
    if not arg[1] or name:find(arg[1], 1, true) then
      editor.reset(vim.fs.dirname(arg[0]) .. '/../workspace')
      local ok, problem = xpcall(test, debug.traceback)
      io.write(ok and 'ok    ' or 'FAIL  ', name, '\n', ok and '' or problem .. '\n')
      passed, failed = passed + (ok and 1 or 0), failed + (ok and 0 or 1)
    end
  end
end

io.write(('%d passed, %d failed\n'):format(passed, failed))
vim.cmd((failed > 0 or passed == 0) and 'cquit' or 'qall!')
