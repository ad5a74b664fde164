local editor = require('editor')
local equal, contains = editor.equal, editor.contains

local CONFIRMED = '10 confirmed-index-out-of-bounds'
local tests = {}

tests['C gets a confirmed alarm, a hover and the explanation, and an edit clears it'] = function()
  editor.open('table.c')
  equal(editor.alarms(), { CONFIRMED })
  editor.go_to('digit];')
  editor.type('K')
  contains(editor.float_text(), 'digit ∈ [0, 8]')
  vim.api.nvim_win_close(editor.floats()[1], true)

  vim.cmd('Pincer explain')
  contains(editor.float_text(), '--input 56')
  editor.type('q')

  vim.cmd('%substitute/digit > 8/digit > 7/')
  editor.expect_alarms({})
end

tests['in C, formatting, hints and marks of another server are left alone'] = function()
  editor.open('table.c')
  local other = vim.api.nvim_create_namespace('another server')
  vim.diagnostic.set(other, 0, { { lnum = 0, col = 0, message = 'unused', source = 'clangd', code = 'confirmed-no' } })
  equal(#editor.marks('pincer.confirmed'), 1)
  vim.diagnostic.reset(other)
  equal(#editor.marks('pincer.confirmed'), 1)

  equal(vim.lsp.inlay_hint.is_enabled({ bufnr = 0 }), false)
  for _, method in ipairs({ 'textDocument/formatting', 'textDocument/rename', 'textDocument/definition' }) do
    equal({ method, vim.lsp.get_clients({ name = 'pincer' })[1]:supports_method(method, 0) }, { method, false })
  end
end

return tests
