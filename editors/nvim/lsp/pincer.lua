-- Neovim lets a server register these for While alone only if it is told to. Otherwise Pincer would answer for C too:
-- `gO` would find no symbols, and completion nothing.
local for_while_alone = {}
for _, feature in ipairs({ 'completion', 'documentSymbol', 'documentHighlight', 'references', 'foldingRange' }) do
  for_while_alone[feature] = { dynamicRegistration = true }
end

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
  capabilities = {
    textDocument = for_while_alone,
    experimental = { pincer = { explanation = true, status = true, whileOnly = true } },
  },
  before_init = function(params)
    params.capabilities.general.positionEncodings = { require('pincer.encoding').wanted() }
    params.capabilities.experimental.pincer.debug = require('pincer.debug').register()
  end,
  settings = { pincer = vim.empty_dict() },
  handlers = {
    ['textDocument/inlayHint'] = function(problem, hints, context)
      require('pincer.hints').receive(problem, hints, context)
    end,
    ['pincer/explanation'] = function(_, explanation, context)
      require('pincer.explanation').show(explanation, context.client_id)
    end,
    ['pincer/debug'] = function(_, launch)
      require('pincer.debug').start(launch)
    end,
    ['pincer/status'] = function(_, status)
      require('pincer.status').receive(status)
    end,
  },
}
