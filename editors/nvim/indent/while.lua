vim.bo.expandtab = true
vim.bo.shiftwidth = 2
vim.bo.softtabstop = -1
vim.bo.indentexpr = "v:lua.require'pincer.indent'.of_line(v:lnum)"
vim.bo.indentkeys = '0},0),!^F,o,O,<:>,0=else,0=od,0=done,0=fi,0=end'

vim.b.undo_indent = 'setlocal expandtab< shiftwidth< softtabstop< indentexpr< indentkeys<'
