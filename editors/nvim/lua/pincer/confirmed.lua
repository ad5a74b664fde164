--- The sign and highlight of confirmed alarms. As a diagnostic handler they follow `vim.diagnostic.enable()` and kin.
local M = {}

local HANDLER = 'pincer/confirmed'

--- Above those of all other diagnostics. The sign stays below nvim-dap's breakpoints and its arrow.
local HIGHLIGHT_PRIORITY = vim.hl.priorities.diagnostics + 10
local SIGN_PRIORITY = 20

--- Each source of diagnostics is shown and hidden by itself, so each needs its own marks.
---@param source integer
---@return integer
local function marks_of(source)
  return vim.api.nvim_create_namespace('pincer.confirmed.' .. source)
end

---@param diagnostic vim.Diagnostic
---@return boolean
function M.is_confirmed(diagnostic)
  return diagnostic.source == 'pincer' and vim.startswith(tostring(diagnostic.code), 'confirmed-')
end

---@param source integer
---@param bufnr integer
---@param diagnostics vim.Diagnostic[]
local function show(source, bufnr, diagnostics)
  if not vim.api.nvim_buf_is_loaded(bufnr) then
    return
  end
  for _, alarm in ipairs(vim.tbl_filter(M.is_confirmed, diagnostics)) do
    vim.api.nvim_buf_set_extmark(bufnr, marks_of(source), alarm.lnum, alarm.col, {
      end_row = alarm.end_lnum,
      end_col = alarm.end_col,
      hl_group = { 'DiagnosticError', 'PincerConfirmed' },
      priority = HIGHLIGHT_PRIORITY,
      strict = false,
    })
    vim.api.nvim_buf_set_extmark(bufnr, marks_of(source), alarm.lnum, 0, {
      sign_text = require('pincer.options').sign,
      sign_hl_group = 'PincerConfirmedSign',
      priority = SIGN_PRIORITY,
      strict = false,
    })
  end
end

---@param source integer
---@param bufnr integer
local function hide(source, bufnr)
  if vim.api.nvim_buf_is_valid(bufnr) then
    vim.api.nvim_buf_clear_namespace(bufnr, marks_of(source), 0, -1)
  end
end

function M.register()
  vim.diagnostic.handlers[HANDLER] = { show = show, hide = hide }
  if vim.diagnostic.config()[HANDLER] == nil then
    vim.diagnostic.config({ [HANDLER] = true })
  end
end

return M
