vim.bo.commentstring = '// %s'
vim.bo.comments = 's1:/*,mb:*,ex:*/,://,:#'
vim.opt_local.iskeyword:append("'")

-- For the `%` of matchit.
vim.b.match_words = [[\<do\>:\<od\>\|\<done\>,\<then\>:\<else\>:\<fi\>\|\<endif\>,\<begin\>:\<end\>]]

vim.b.undo_ftplugin = 'setlocal commentstring< comments< iskeyword< | unlet! b:match_words'
