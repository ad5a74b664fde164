--- Indentation for While.
local M = {}

local OPENS = vim.regex([[\v(<(do|then|else|begin)|[{(])\s*$]])
local CLOSES = vim.regex([[\v^\s*((od|done|fi|endif|else|end)>|[})])]])

---@param number integer
---@return integer
function M.of_line(number)
  local previous = vim.fn.prevnonblank(number - 1)
  local code = vim.fn.getline(previous):gsub('//.*', ''):gsub('#.*', '')
  local line = vim.fn.getline(number)
  local opens, closes = OPENS:match_str(code) ~= nil, CLOSES:match_str(line) ~= nil
  local indent = vim.fn.indent(previous) + ((opens and 1 or 0) - (closes and 1 or 0)) * vim.fn.shiftwidth()
  -- In a file without closers, indentation is meaning: a line that has left a body must stay out of it.
  local is_layout = vim.fn.search([[\v<(od|done|fi|endif)>|\{]], 'nw') == 0
  if is_layout and not opens and line:match('%S') and vim.fn.mode() ~= 'i' then
    return vim.fn.indent(number)
  end
  return math.max(indent, 0)
end

return M
