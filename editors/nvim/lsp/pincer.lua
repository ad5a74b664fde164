---@type vim.lsp.Config
return {
  cmd = { require('pincer.binary').find(), 'lsp' },
  filetypes = { 'while', 'c' },
  -- The server looks for `pincer.toml` and the compiler's flags from each file upward, so one serves every project.
  reuse_client = function(client, config)
    return client.name == config.name and not client:is_stopped()
  end,
  -- Replay commands name files from the root, so that is the current folder, unless it is too wide to be a project.
  -- Neovim cannot route diagnostics to a buffer without a name.
  root_dir = function(bufnr, start)
    if vim.api.nvim_buf_get_name(bufnr) ~= '' then
      local folder = vim.fn.getcwd()
      start(vim.fs.root(folder, { 'pincer.toml', '.git' }) and folder or nil)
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
