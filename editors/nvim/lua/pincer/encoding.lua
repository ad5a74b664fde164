--- Pincer counts columns as the other servers of a C buffer do, since Neovim warns of a mix.
local M = {}

---@type 'utf-8'|'utf-16'?
local adopted

---@return 'utf-8'|'utf-16'
function M.wanted()
  return adopted or 'utf-16'
end

--- Restarts the server if the buffer's others all count otherwise. It does so once, or two projects could take turns.
---@param bufnr integer
function M.align(bufnr)
  local own, others = nil, {}
  for _, client in ipairs(vim.lsp.get_clients({ bufnr = bufnr })) do
    if client.name == 'pincer' then
      own = client.offset_encoding
    else
      others[client.offset_encoding] = true
    end
  end
  if own == 'utf-16' and not adopted and vim.deep_equal(others, { ['utf-8'] = true }) then
    adopted = 'utf-8'
    vim.schedule(function()
      require('pincer.command').run({ 'restart' })
    end)
  end
end

return M
