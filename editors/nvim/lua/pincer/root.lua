--- The workspace folders, in which the paths of settings and of replay commands start.
local M = {}

--- The current folder, unless it is too wide to be a project.
---@return string?
function M.current()
  local folder = vim.fn.getcwd()
  return vim.fs.root(folder, { 'pincer.toml', '.git' }) and folder or nil
end

--- One server serves every project, so it has to be told of each. `vim.lsp.buf.add_workspace_folder` would tell the
--- buffer's other servers too.
---@param client vim.lsp.Client
function M.announce(client)
  local root = M.current()
  local folders = client.workspace_folders or {}
  local is_known = vim.iter(folders):any(function(folder)
    return folder.name == root
  end)
  if root and not is_known then
    local added = { { uri = vim.uri_from_fname(root), name = root } }
    client.workspace_folders = vim.list_extend(folders, added)
    client:notify('workspace/didChangeWorkspaceFolders', { event = { added = added, removed = {} } })
  end
end

return M
