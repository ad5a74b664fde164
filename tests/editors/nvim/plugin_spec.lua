local editor = require('editor')
local equal, contains = editor.equal, editor.contains

local tests = {}

---@return string
local function health()
  vim.cmd('silent checkhealth pincer')
  return editor.text()
end

tests['the syntax knows keywords, labels and comments'] = function()
  vim.fn.writefile({ "L1: if' := rand(1, 2) # while", 'assert if1 ≤ 12' }, 'syntax.while')
  vim.cmd.edit('syntax.while')
  local groups = { L1 = 'whileLabel', ["if'"] = '', rand = 'whileInput', ['while'] = 'whileComment' }
  groups = vim.tbl_extend('error', groups, { assert = 'whileCheck', if1 = '', ['≤'] = 'whileOperator' })
  for text, group in pairs(groups) do
    editor.go_to(text)
    equal({ text, vim.fn.synIDattr(vim.fn.synID(vim.fn.line('.'), vim.fn.col('.'), 1), 'name') }, { text, group })
  end
  equal(vim.bo.commentstring, '// %s')
end

tests['typing indents, and reindenting keeps the meaning of layout'] = function()
  vim.cmd.edit('typed.while')
  editor.type('iwhile x do<CR>if y then<CR>skip<CR>else<CR>odd := 1<CR>fi<CR>od<Esc>')
  contains(editor.text(), 'while x do\n  if y then\n    skip\n  else\n    odd := 1\n')
  contains(editor.text(), '\n  fi\nod')

  local layout = { 'while x do', '  x := x - 1', 'print x' }
  vim.api.nvim_buf_set_lines(0, 0, -1, true, layout)
  editor.type('gg=G')
  equal(editor.text(), table.concat(layout, '\n'))
end

tests['the help opens, and its tags are current'] = function()
  vim.cmd.help('pincer-settings')
  contains(vim.fn.getline('.'), '*pincer-settings*')
  local folder = vim.fn.expand('%:p:h')
  vim.fn.mkdir('doc', 'p')
  vim.fn.writefile(vim.fn.readfile(folder .. '/pincer.txt'), 'doc/pincer.txt')
  vim.cmd.helptags('doc')
  equal(vim.fn.readfile(folder .. '/tags'), vim.fn.readfile('doc/tags'))
end

tests['checkhealth tries both languages'] = function()
  local report = health()
  contains(report, 'OK While is analysed')
  contains(report, 'OK C is analysed')
end

tests['the command completes its words'] = function()
  equal(vim.fn.getcompletion('Pincer re', 'cmdline'), { 'replay', 'restart' })
  equal(vim.fn.getcompletion('Pincer set domains sign,i', 'cmdline'), { 'sign,interval' })
end

tests['a missing binary gets advice, and a restart recovers'] = function()
  vim.lsp.config('pincer', { cmd = { 'no-such-pincer', 'lsp' } })
  vim.cmd('Pincer restart')
  editor.notices = {}
  vim.cmd.edit('party.while')
  contains(table.concat(editor.notices), 'cargo install')
  contains(health(), 'ERROR cannot find `no-such-pincer`')
  vim.cmd.close()

  vim.lsp.config('pincer', { cmd = { 'pincer', 'lsp' } })
  vim.cmd('Pincer restart')
  editor.expect_alarms({ '12 dead-code', '16 confirmed-division-by-zero' })
end

return tests
