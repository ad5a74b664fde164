--- Keeps the server's counts in `b:pincer_status`, and the code lenses in step with them.
local M = {}

---@class pincer.Status
---@field uri string
---@field version integer
---@field state 'analysing'|'done'|'failed'
---@field domains string
---@field notes? string[]
---@field proved integer
---@field confirmed integer
---@field possible integer
---@field dead integer
---@field errors integer

---@param status pincer.Status
function M.receive(status)
  for _, bufnr in ipairs(vim.api.nvim_list_bufs()) do
    if vim.api.nvim_buf_is_loaded(bufnr) and vim.uri_from_bufnr(bufnr) == status.uri then
      vim.b[bufnr].pincer_status = status
      if status.state ~= 'analysing' and require('pincer.options').code_lens then
        vim.lsp.codelens.refresh({ bufnr = bufnr })
      end
      vim.cmd.redrawstatus({ bang = true })
    end
  end
end

---@param bufnr integer
---@return string
function M.text(bufnr)
  ---@type pincer.Status?
  local status = vim.b[bufnr].pincer_status
  if not status or #vim.lsp.get_clients({ name = 'pincer', bufnr = bufnr }) == 0 then
    return ''
  elseif status.state == 'failed' then
    return 'analysis failed'
  end
  local parts = {}
  if status.errors > 0 then
    parts[1] = status.errors .. (status.errors == 1 and ' error' or ' errors')
  end
  for _, name in ipairs({ 'confirmed', 'possible', 'proved', 'dead' }) do
    if status[name] > 0 then
      table.insert(parts, status[name] .. ' ' .. name)
    end
  end
  return #parts > 0 and table.concat(parts, ', ') or 'no alarms'
end

return M
