---@type vim.lsp.Config
return {
  cmd = { require('pincer.binary').find(), 'lsp' },
  -- Neovim takes a header for C++. The server does not analyse it then, but compiles C against its unsaved text.
  filetypes = { 'while', 'c', 'cpp' },
  -- The server looks for `pincer.toml` and the compiler's flags from each file upward, so one serves every project.
  reuse_client = function(client, config)
    return client.name == config.name and not client:is_stopped()
  end,
  -- Neovim cannot route diagnostics to a buffer without a name.
  root_dir = function(bufnr, start)
    local name = vim.api.nvim_buf_get_name(bufnr)
    if name ~= '' and (vim.bo[bufnr].filetype ~= 'cpp' or vim.endswith(name, '.h')) then
      start(require('pincer.root').current())
    end
  end,
  capabilities = { experimental = { pincer = { explanation = true, status = true, whileOnly = true } } },
  settings = { pincer = vim.empty_dict() },
  handlers = {
    ['pincer/explanation'] = function(_, explanation, context)
      require('pincer.explanation').show(explanation, context.client_id)
    end,
    ['pincer/status'] = function(_, status)
      require('pincer.status').receive(status)
    end,
  },
}
