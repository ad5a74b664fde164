--- Of several servers, Neovim 0.11 draws only the inlay hints of the first that answers. So beside another, Pincer
--- draws its own. In C they all stand at the ends of their lines.
local M = {}

local METHOD = 'textDocument/inlayHint'
local namespace = vim.api.nvim_create_namespace('pincer.hints')

--- Before the lenses and the messages of the line.
local PRIORITY = 1

--- The buffers that have marks.
---@type table<integer, true>
local drawn = {}

---@param bufnr integer
local function clear(bufnr)
  if drawn[bufnr] then
    drawn[bufnr] = nil
    vim.api.nvim_buf_clear_namespace(bufnr, namespace, 0, -1)
  end
end

---@param bufnr integer
---@return boolean
local function is_shared(bufnr)
  local is_ours = vim.bo[bufnr].filetype ~= 'while' and #vim.lsp.get_clients({ bufnr = bufnr, name = 'pincer' }) > 0
  return is_ours and #vim.lsp.get_clients({ bufnr = bufnr, method = METHOD }) > 1
end

---@param problem lsp.ResponseError?
---@param hints lsp.InlayHint[]?
---@param context lsp.HandlerContext
function M.receive(problem, hints, context)
  local bufnr = assert(context.bufnr)
  if not vim.api.nvim_buf_is_loaded(bufnr) then
    return
  elseif not is_shared(bufnr) then
    clear(bufnr)
    return vim.lsp.handlers[METHOD](problem, hints, context)
  elseif not hints or context.version ~= vim.lsp.util.buf_versions[bufnr] then
    return
  end
  clear(bufnr)
  drawn[bufnr] = true
  for _, hint in ipairs(hints) do
    local options = { virt_text = { { hint.label, 'LspInlayHint' } }, priority = PRIORITY, strict = false }
    vim.api.nvim_buf_set_extmark(bufnr, namespace, hint.position.line, 0, options)
  end
end

--- For a buffer that has got another server: has all of them asked again.
---@param bufnr integer
function M.share(bufnr)
  if vim.lsp.inlay_hint.is_enabled({ bufnr = bufnr }) and is_shared(bufnr) then
    vim.lsp.inlay_hint.enable(false, { bufnr = bufnr })
    vim.lsp.inlay_hint.enable(true, { bufnr = bufnr })
  end
end

-- No event tells that hints were switched off, but a redraw follows.
vim.api.nvim_set_decoration_provider(namespace, {
  on_win = function(_, _, bufnr)
    if drawn[bufnr] and not (vim.lsp.inlay_hint.is_enabled({ bufnr = bufnr }) and is_shared(bufnr)) then
      clear(bufnr)
    end
    return false
  end,
})

return M
