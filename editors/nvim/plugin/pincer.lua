if vim.g.loaded_pincer then
  return
end
vim.g.loaded_pincer = true

if vim.fn.has('nvim-0.11') == 0 then
  vim.notify('Pincer needs Neovim 0.11 or later', vim.log.levels.ERROR)
  return
end

require('pincer').load()
