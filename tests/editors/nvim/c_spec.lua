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
  equal(#editor.marks('pincer.confirmed'), 2)
  vim.diagnostic.reset(other)
  equal(#editor.marks('pincer.confirmed'), 2)

  equal(vim.lsp.inlay_hint.is_enabled({ bufnr = 0 }), false)
  equal(vim.bo.omnifunc, 'ccomplete#Complete')
  for _, feature in ipairs({ 'formatting', 'rename', 'definition', 'completion', 'documentSymbol', 'references' }) do
    local method = 'textDocument/' .. feature
    equal({ method, vim.lsp.get_clients({ name = 'pincer' })[1]:supports_method(method, 0) }, { method, false })
  end
end

tests['beside clangd, the symbols are its own and both count columns alike'] = function()
  editor.open('table.c')
  for _, encoding in ipairs({ 'utf-16', 'utf-8' }) do
    local cmd = { vim.env.CLANGD, '--offset-encoding=' .. encoding }
    local id = assert(vim.lsp.start({ name = 'clangd', cmd = cmd, offset_encoding = encoding }))
    editor.eventually(function()
      local encodings = vim.tbl_map(function(client)
        return client.offset_encoding
      end, vim.lsp.get_clients({ bufnr = 0 }))
      equal(encodings, { encoding, encoding })
    end)
    editor.expect_alarms({ CONFIRMED })
    local window = vim.api.nvim_get_current_win()
    vim.fn.setloclist(window, {})
    editor.type('gO')
    editor.eventually(function()
      contains(vim.inspect(vim.fn.getloclist(window)), 'main')
    end)
    vim.cmd.lclose()
    equal(editor.notices, {})
    vim.lsp.stop_client(id)
    editor.eventually(function()
      equal(vim.lsp.get_client_by_id(id), nil)
    end)
  end
end

tests['beside clangd, the hints of both are drawn, and both are switched off'] = function()
  editor.open('queue.c')
  vim.cmd('Pincer hints')
  local function expect_hints(expected)
    editor.eventually(function()
      vim.cmd('redraw!')
      local marks = vim.list_extend(editor.marks('nvim.lsp.inlayhint'), editor.marks('pincer.hints'))
      local shown = vim.iter(marks):filter(function(mark)
        return mark.line >= 9
      end)
      equal(shown:map(editor.virtual_text):totable(), expected)
    end)
  end
  expect_hints({ 'urgency ∈ [0, 3]' })
  local id = assert(vim.lsp.start({ name = 'clangd', cmd = { vim.env.CLANGD } }))
  expect_hints({ 'job:', 'urgency ∈ [0, 3]' })
  vim.cmd('%substitute/% 4/% 5/')
  expect_hints({ 'job:', 'urgency ∈ [0, 4]' })
  vim.cmd('Pincer hints')
  expect_hints({})
  vim.lsp.stop_client(id)
  editor.eventually(function()
    equal(vim.lsp.get_client_by_id(id), nil)
  end)
end

tests['an unsaved header counts, and C++ is left alone'] = function()
  editor.open('share.c')
  equal(editor.alarms(), {})
  contains(vim.b.pincer_status.notes[1], 'no flags')
  vim.cmd('hide edit people.h')
  equal(vim.bo.filetype, 'cpp')
  vim.cmd('%substitute/4/0/')
  vim.cmd('hide edit other.cpp')
  vim.cmd('hide edit share.c')
  editor.expect_alarms({ '5 confirmed-division-by-zero' })
  equal(vim.lsp.get_clients({ name = 'pincer', bufnr = vim.fn.bufnr('other.cpp') }), {})
end

tests['paths in the settings start at the project of each file'] = function()
  editor.open('table.c')
  vim.fn.mkdir('project/.git', 'p')
  vim.fn.mkdir('project/src')
  vim.fn.chdir('project')
  vim.fn.writefile({ '#define PEOPLE 0' }, 'people.h')
  vim.fn.writefile(vim.fn.readfile('../share.c'), 'src/share.c')
  vim.cmd('Pincer set extra-cflags -I.')
  editor.open('src/share.c')
  editor.expect_alarms({ '5 confirmed-division-by-zero' })
  vim.cmd('Pincer set extra-cflags')
end

return tests
