--- Pincer for Neovim. See `:help pincer`.
local M = {}

local HIGHLIGHTS = {
  PincerConfirmedSign = 'DiagnosticSignError',
  PincerConfirmedTitle = 'DiagnosticError',
  PincerPossibleTitle = 'DiagnosticWarn',
  PincerProvedTitle = 'DiagnosticOk',
  PincerHeading = 'Title',
  PincerLineNumber = 'Comment',
  PincerCode = 'Special',
}

local function define_highlights()
  for name, link in pairs(HIGHLIGHTS) do
    vim.api.nvim_set_hl(0, name, { link = link, default = true })
  end
  -- It lies over DiagnosticError. A copy of that colour would go stale when the terminal's background is detected.
  vim.api.nvim_set_hl(0, 'PincerConfirmed', { bold = true, reverse = true, default = true })
end

---@param event { buf: integer, data: { client_id: integer } }
local function on_attach(event)
  local client = vim.lsp.get_client_by_id(event.data.client_id)
  require('pincer.encoding').align(event.buf)
  require('pincer.hints').share(event.buf)
  if not client or client.name ~= 'pincer' then
    return
  end
  require('pincer.root').announce(client)
  -- The switch is for a whole buffer, so in C it would turn on clangd's hints too.
  if vim.bo[event.buf].filetype == 'while' and require('pincer.options').inlay_hints then
    vim.lsp.inlay_hint.enable(true, { bufnr = event.buf })
  end
end

local function warn_if_missing()
  local binary = require('pincer.binary')
  if binary.is_missing() then
    vim.notify_once(('Pincer: cannot find `%s`. %s'):format(binary.configured(), binary.advice), vim.log.levels.WARN)
  end
end

--- A buffer may get its name after its filetype.
---@param event { buf: integer }
local function attach_when_named(event)
  local is_ours = vim.list_contains(vim.lsp.config.pincer.filetypes or {}, vim.bo[event.buf].filetype)
  if is_ours and #vim.lsp.get_clients({ name = 'pincer', bufnr = event.buf }) == 0 then
    pcall(vim.api.nvim_exec_autocmds, 'FileType', { group = 'nvim.lsp.enable', buffer = event.buf })
  end
end

--- Called once, by plugin/pincer.lua.
function M.load()
  vim.filetype.add({ extension = { ['while'] = 'while', imp = 'while' } })
  define_highlights()
  require('pincer.confirmed').register()

  local group = vim.api.nvim_create_augroup('pincer', {})
  vim.api.nvim_create_autocmd('ColorScheme', { group = group, callback = define_highlights })
  vim.api.nvim_create_autocmd('LspAttach', { group = group, callback = on_attach })
  vim.api.nvim_create_autocmd({ 'BufFilePost', 'BufWritePost' }, { group = group, callback = attach_when_named })
  vim.api.nvim_create_autocmd('FileType', { group = group, pattern = 'while', callback = warn_if_missing })

  vim.api.nvim_create_user_command('Pincer', function(call)
    require('pincer.command').run(call.fargs)
  end, {
    nargs = '+',
    desc = 'Explain, replay or configure Pincer',
    complete = function(lead, line)
      return require('pincer.command').complete(lead, line)
    end,
  })
  vim.lsp.enable('pincer')
end

--- Optional. The server's own settings go through `vim.lsp.config('pincer', …)`.
---@param options? pincer.Options
function M.setup(options)
  local current = require('pincer.options')
  for name, value in pairs(options or {}) do
    if current[name] == nil then
      error(('Pincer has no option `%s`; see `:help pincer-options`'):format(name), 2)
    end
    vim.validate(name, value, type(current[name]))
    current[name] = value
  end
end

--- A buffer's counts for a status line, such as `2 confirmed, 5 proved`. Empty where Pincer is not attached.
---@param bufnr? integer
---@return string
function M.status(bufnr)
  return require('pincer.status').text(bufnr or 0)
end

return M
