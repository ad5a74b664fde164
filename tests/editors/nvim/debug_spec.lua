local editor = require('editor')
local equal, contains = editor.equal, editor.contains

local tests = {}

--- The server offers the debugger only if nvim-dap is there when it starts.
---@param name string
local function open_afresh(name)
  editor.open(name)
  vim.cmd('Pincer restart')
  editor.eventually(function()
    assert(vim.lsp.get_clients({ name = 'pincer', bufnr = 0 })[1].initialized)
    contains(table.concat(editor.alarms()), 'confirmed')
  end)
end

---@param text string
local function debug_alarm_at(text)
  editor.go_to(text)
  editor.eventually(function()
    editor.code_action('Debug this run')
  end)
end

tests['a confirmed alarm hands its run to nvim-dap, once the files are written'] = function()
  local started
  package.loaded.dap = {
    adapters = {},
    configurations = {},
    run = function(configuration)
      started = configuration
    end,
  }
  open_afresh('table.c')
  vim.bo.modified = true
  debug_alarm_at('digit];')
  editor.eventually(function()
    equal(editor.notices, { 'Pincer: the debugger reads files from the disk, so write table.c first' })
  end)
  vim.bo.modified = false
  debug_alarm_at('digit];')
  editor.eventually(function()
    equal({ started.type, started.program, started.input }, { 'pincer', vim.api.nvim_buf_get_name(0), { '56' } })
  end)
  package.loaded.dap.adapters.pincer(function(adapter)
    equal({ vim.fn.executable(adapter.command), adapter.args }, { 1, { 'dap' } })
  end, started)
  package.loaded.dap = nil
end

if not vim.env.NVIM_DAP then
  return tests
end

---@return table
local function real_dap()
  vim.opt.runtimepath:append(vim.env.NVIM_DAP)
  return require('dap')
end

--- Waits until the run has stopped there, and the cursor has followed.
---@param place string
local function expect_stop(place)
  editor.eventually(function()
    local session = require('dap').session()
    local frame = assert(session.stopped_thread_id and session.current_frame)
    equal({ frame.source.name .. ':' .. frame.line, vim.fn.expand('%:t') .. ':' .. vim.fn.line('.') }, { place, place })
  end)
end

---@param name string
---@param value string
local function expect_variable(name, value)
  editor.eventually(function()
    local variables = require('dap').session().current_frame.scopes[1].variables
    local variable = vim.iter(variables):find(function(it)
      return it.name == name
    end)
    equal(variable.value, value)
  end)
end

local function terminate()
  require('dap').terminate()
  editor.eventually(function()
    equal(require('dap').session(), nil)
  end)
end

tests['the real nvim-dap stops at the failure, steps back, and enters a linked file'] = function()
  local dap = real_dap()
  open_afresh('queue.c')
  debug_alarm_at('next->size')
  expect_stop('queue.c:12')
  editor.eventually(function()
    contains(vim.inspect(vim.diagnostic.get(0, { namespace = dap.session().ns })), 'was freed on line 15 of jobs.c')
  end)
  expect_variable('total', '3')
  dap.reverse_continue()
  expect_stop('queue.c:6')
  dap.step_into()
  expect_stop('jobs.c:6')
  expect_variable('size', '3')
  dap.step_back()
  expect_stop('queue.c:6')
  equal(editor.notices, {})
  terminate()
end

tests['the real nvim-dap starts a While file without a configuration'] = function()
  local dap = real_dap()
  open_afresh('party.while')
  vim.fn.input = function() ---@diagnostic disable-line: duplicate-set-field
    return '7'
  end
  dap.continue()
  expect_stop('party.while:2')
  vim.fn.input = nil
  dap.continue()
  expect_stop('party.while:16')
  expect_variable('guests', '7')
  terminate()
end

return tests
