-- Plugin managers put the root of this repository on 'runtimepath'. This hands over to the Neovim plugin inside it.
local root = vim.fn.fnamemodify(debug.getinfo(1, 'S').source:sub(2), ':p:h:h')
vim.opt.runtimepath:append(root .. '/editors/nvim')
dofile(root .. '/editors/nvim/plugin/pincer.lua')
