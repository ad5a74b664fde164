--- Indentation for While.
local M = {}

local OPENS = vim.regex([[\v(<(do|then|else|begin|DO|THEN|ELSE|BEGIN)|[{(])\s*$]])
local CLOSES = vim.regex([[\v^\s*((od|done|fi|endif|endwhile|else|end|OD|FI|ELSE|END)>|[})])]])

--- A name such as `odd` moves left while it is half typed, and must move back at its `:=`.
local STARTS_LIKE_CLOSER = vim.regex([[\v^\s*(od|done|fi|else|end)]])

local KEEP = -1

--- In a file without closers, indentation is meaning: a line that has left a body must stay out of it.
---@return boolean
local function is_layout()
  return vim.fn.search([[\v\C<(od|done|fi|end(if|while)?|OD|FI|END)>|\{]], 'nw') == 0
end

---@param number integer
---@return integer
function M.of_line(number)
  local previous = vim.fn.prevnonblank(number - 1)
  local code = vim.fn.getline(previous):gsub('//.*', ''):gsub('#.*', '')
  local line = vim.fn.getline(number)
  local opens, closes = OPENS:match_str(code) ~= nil, CLOSES:match_str(line) ~= nil
  local is_being_typed = vim.fn.mode() == 'i' and STARTS_LIKE_CLOSER:match_str(line) ~= nil
  if line:match('%S') and not opens and not is_being_typed and is_layout() then
    return KEEP
  end
  return math.max(vim.fn.indent(previous) + ((opens and 1 or 0) - (closes and 1 or 0)) * vim.fn.shiftwidth(), 0)
end

return M
