local editor = require('editor')
local equal, contains, eventually = editor.equal, editor.contains, editor.eventually

local DEAD, CONFIRMED = '12 dead-code', '16 confirmed-division-by-zero'
local tests = {}

tests['a confirmed alarm and a dead branch are shown'] = function()
  editor.open('party.while')
  equal(editor.alarms(), { DEAD, CONFIRMED })
  local alarm = vim.diagnostic.get(0, { severity = vim.diagnostic.severity.ERROR })[1]
  contains(alarm.message, 'Confirmed:')
  contains(alarm.message, 'guests = 7')
  equal(vim.diagnostic.get(0, { lnum = 11 })[1]._tags, { unnecessary = true })
  equal(require('pincer').status(), '1 confirmed, 3 proved, 1 dead')
end

tests['a confirmed alarm has its own sign and highlight, until an edit clears it'] = function()
  editor.open('party.while')
  local marks = editor.marks('pincer.confirmed')
  equal({ #marks, marks[1].line, vim.trim(marks[1].sign_text) }, { 2, 16, '✘' })
  equal({ marks[2].line, marks[2].hl_group }, { 16, 'PincerConfirmed' })
  vim.diagnostic.enable(false)
  equal(editor.marks('pincer.confirmed'), {})
  vim.diagnostic.enable(true)
  equal(#editor.marks('pincer.confirmed'), 2)

  editor.go_to('- 7')
  editor.type('r+')
  editor.expect_alarms({ DEAD })
  equal(editor.marks('pincer.confirmed'), {})
  vim.cmd('silent undo')
  editor.expect_alarms({ DEAD, CONFIRMED })
end

tests['hover gives the interval and the congruence'] = function()
  editor.open('party.while')
  editor.go_to('seated >= guests')
  editor.type('K')
  local hover = editor.float_text()
  contains(hover, 'seated ∈ [')
  contains(hover, '2ℤ')
end

tests['the explanation opens in a float, from which a step can be visited'] = function()
  editor.open('party.while')
  editor.go_to('/ (guests')
  editor.code_action('Explain this alarm')
  contains(editor.float_text(), '--input 7')
  equal(vim.bo.filetype, 'pincer-explanation')
  assert(vim.fn.search([[^\s\+line \+2 ]]) > 0, editor.text())
  editor.type('<CR>')
  equal({ editor.floats(), vim.bo.filetype, vim.fn.line('.') }, { {}, 'while', 2 })
end

tests['dead code is explained by its condition'] = function()
  editor.open('party.while')
  editor.go_to('print')
  vim.cmd('Pincer explain')
  contains(editor.float_text(), 'seated mod 2 = 1')
  editor.type('q')
  equal(editor.floats(), {})
end

tests['inlay hints are shown and can be switched off'] = function()
  local function lines_with_hints()
    return vim.tbl_map(function(hint)
      return hint.inlay_hint.position.line + 1
    end, vim.lsp.inlay_hint.get({ bufnr = 0 }))
  end
  editor.open('party.while')
  eventually(function()
    assert(vim.list_contains(lines_with_hints(), 6), 'no invariant')
    assert(vim.list_contains(lines_with_hints(), 7), 'no value')
  end)
  vim.cmd('Pincer set valueHints off')
  eventually(function()
    equal(lines_with_hints(), { 6 })
  end)
  vim.cmd('Pincer set valueHints')
  vim.cmd('Pincer hints')
  equal(vim.lsp.inlay_hint.is_enabled({ bufnr = 0 }), false)
end

tests['lenses count the verdicts and replay the alarm'] = function()
  editor.open('party.while')
  eventually(function()
    contains(vim.lsp.codelens.get(0)[1].command.title, '1 confirmed')
  end)
  editor.go_to('extra')
  vim.lsp.codelens.run()
  contains(editor.float_text(), 'division by zero')
end

for _, fix in ipairs({ 'Guard', 'Silence' }) do
  tests[('the fix "%s" clears the alarm'):format(fix)] = function()
    editor.open('party.while')
    editor.go_to('/ (guests')
    editor.code_action(fix)
    editor.expect_alarms({ DEAD })
  end
end

tests['settings take effect at once'] = function()
  editor.open('party.while')
  vim.cmd('Pincer set under off')
  editor.expect_alarms({ DEAD, '16 possible-division-by-zero' })
  vim.cmd('Pincer set under')
  editor.expect_alarms({ DEAD, CONFIRMED })

  vim.cmd('Pincer set effort enormous')
  eventually(function()
    contains(table.concat(editor.notices) .. vim.fn.execute('messages'), '`effort`')
  end)
  vim.cmd('Pincer set effort')
end

tests['a new pincer.toml takes effect'] = function()
  editor.open('party.while')
  vim.fn.writefile({ 'under = "off"' }, 'pincer.toml')
  editor.expect_alarms({ DEAD, '16 possible-division-by-zero' })
  vim.fn.delete('pincer.toml')
  editor.expect_alarms({ DEAD, CONFIRMED })
end

tests['rename and format work, also after wide characters'] = function()
  vim.fn.writefile({ '/* 🦀 한 */ n:=1', 'print   n+1' }, 'wide.imp')
  editor.open('wide.imp')
  editor.go_to('n:=')
  eventually(function()
    assert(vim.lsp.get_clients({ bufnr = 0, method = 'textDocument/rename' })[1], 'no rename')
  end)
  vim.lsp.buf.rename('count')
  eventually(function()
    equal(editor.text(), '/* 🦀 한 */ count:=1\nprint   count+1')
  end)
  vim.lsp.buf.format({ timeout_ms = 60000 })
  contains(editor.text(), 'count := 1\nprint count + 1')
end

tests['a new buffer is analysed as soon as it has a name'] = function()
  vim.cmd.enew()
  vim.api.nvim_buf_set_lines(0, 0, -1, true, { 'assert ? != 3' })
  vim.bo.filetype = 'while'
  vim.cmd('silent file unsaved')
  editor.expect_alarms({ '1 confirmed-assertion' })
  equal(#editor.marks('pincer.confirmed'), 2)
end

return tests
