--- `:Pincer`.
local M = {}

local SWITCH = { 'on', 'off' }

local KINDS = {
  'assertion', 'division-by-zero', 'index-out-of-bounds', 'signed-overflow', 'invalid-shift', 'null-dereference',
  'out-of-bounds', 'use-after-free', 'use-after-scope', 'invalid-free', 'uninitialised-read', 'memory-leak',
  'unsigned-overflow', 'lossy-conversion', 'dead-code',
}

--- The values to offer for each setting. The server judges them.
local SETTINGS = {
  domains = {
    'auto', 'constant', 'sign', 'parity', 'interval', 'congruence', 'pentagon', 'octagon', 'affine', 'polyhedra',
  },
  backward = SWITCH,
  reduce = SWITCH,
  narrowing = SWITCH,
  thresholds = SWITCH,
  delay = { '0', '1', '2', '3' },
  unroll = { '0', '1', '2', '3' },
  under = SWITCH,
  effort = { 'low', 'normal', 'high' },
  enable = KINDS,
  disable = KINDS,
  cflags = {},
  ['extra-cflags'] = {},
  database = {},
  inputs = {},
  allocation = { 'tested', 'may-fail' },
  link = { 'auto', 'off' },
  hidden = SWITCH,
  valueHints = SWITCH,
  invariantHints = SWITCH,
  codeLens = SWITCH,
}

local STOP_TIMEOUT_MS = 2000

---@param message string
local function warn(message)
  vim.notify('Pincer: ' .. message, vim.log.levels.WARN)
end

---@param command string
local function execute_at_cursor(command)
  local client = vim.lsp.get_clients({ name = 'pincer', bufnr = 0 })[1]
  if not client then
    return warn('not attached to this buffer; see `:checkhealth pincer`')
  end
  local here = vim.lsp.util.make_position_params(0, client.offset_encoding)
  local target = { uri = here.textDocument.uri, position = here.position }
  client:exec_cmd({ title = command, command = command, arguments = { target } }, { bufnr = 0 })
end

---@type table<string, fun(arguments: string[])>
local subcommands = {}

function subcommands.explain()
  execute_at_cursor('pincer.explain')
end

function subcommands.replay()
  execute_at_cursor('pincer.replay')
end

function subcommands.debug()
  if not require('pincer.debug').is_available() then
    return warn('debugging needs the plugin nvim-dap')
  end
  execute_at_cursor('pincer.debug')
end

function subcommands.hints()
  vim.lsp.inlay_hint.enable(not vim.lsp.inlay_hint.is_enabled({ bufnr = 0 }), { bufnr = 0 })
end

--- Without a value, the setting is left to `pincer.toml` again.
function subcommands.set(arguments)
  local name = arguments[1]
  if not SETTINGS[name] then
    return warn('`:Pincer set` takes one of ' .. table.concat(vim.fn.sort(vim.tbl_keys(SETTINGS)), ', '))
  end
  local change = { pincer = { [name] = #arguments > 1 and table.concat(arguments, ' ', 2) or vim.NIL } }
  vim.lsp.config('pincer', { settings = change })
  for _, client in ipairs(vim.lsp.get_clients({ name = 'pincer' })) do
    client.settings = vim.tbl_deep_extend('force', client.settings, change)
    client:notify('workspace/didChangeConfiguration', { settings = client.settings })
  end
end

function subcommands.restart()
  local clients = vim.lsp.get_clients({ name = 'pincer' })
  vim.lsp.stop_client(clients)
  local have_ended = vim.wait(STOP_TIMEOUT_MS, function()
    return #vim.lsp.get_clients({ name = 'pincer' }) == 0
  end)
  if not have_ended then
    vim.lsp.stop_client(clients, true)
  end
  -- Reads the configuration anew, which looks for the binary again, and attaches to the open buffers.
  vim.lsp.config('pincer', {})
  local binary = require('pincer.binary')
  if binary.is_missing() then
    return warn(('cannot find `%s`. %s'):format(binary.configured(), binary.advice))
  end
  vim.lsp.enable('pincer')
  vim.cmd.doautoall('nvim.lsp.enable FileType')
end

function subcommands.log()
  vim.cmd.tabnew(vim.fn.fnameescape(vim.lsp.log.get_filename()))
end

---@return string[]
local function names()
  return vim.fn.sort(vim.tbl_keys(subcommands))
end

---@param arguments string[]
function M.run(arguments)
  local subcommand = subcommands[arguments[1]]
  if not subcommand then
    return warn(('there is no `:Pincer %s`; try %s'):format(arguments[1], table.concat(names(), ', ')))
  end
  subcommand(vim.list_slice(arguments, 2))
end

---@param lead string
---@param line string
---@return string[]
function M.complete(lead, line)
  local words = vim.split(line:gsub('^.-Pi%a*%s+', ''), '%s+')
  local choices = {}
  if #words == 1 then
    choices = names()
  elseif words[1] == 'set' and #words == 2 then
    choices = vim.fn.sort(vim.tbl_keys(SETTINGS))
  elseif words[1] == 'set' and #words == 3 then
    local listed = lead:match('^.*,') or ''
    choices = vim.tbl_map(function(value)
      return listed .. value
    end, SETTINGS[words[2]] or {})
  end
  return vim.tbl_filter(function(choice)
    return vim.startswith(choice, lead)
  end, choices)
end

return M
