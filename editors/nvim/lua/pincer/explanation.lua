--- Shows an explanation in a float, from which <CR> goes to a step.
local M = {}

---@class pincer.Step
---@field text string
---@field uri? string only in a linked file
---@field range lsp.Range

---@class pincer.Explanation
---@field uri string
---@field range lsp.Range
---@field verdict string
---@field title string
---@field steps pincer.Step[]
---@field callStack pincer.Step[]
---@field text string

local MAX_WIDTH = 96
local namespace = vim.api.nvim_create_namespace('pincer.explanation')
local TITLE_HIGHLIGHTS = { confirmed = 'PincerConfirmedTitle', proved = 'PincerProvedTitle' }

---@type integer?
local float

local function close()
  if float and vim.api.nvim_win_is_valid(float) then
    vim.api.nvim_win_close(float, true)
  end
  float = nil
end

--- The text lists the steps in order, each at the end of a line.
---@param lines string[]
---@param steps pincer.Step[]
---@return table<integer, pincer.Step>
local function steps_by_line(lines, steps)
  local by_line, next_step = {}, 1
  for number, line in ipairs(lines) do
    local step = steps[next_step]
    if step and line:match('^%s') and vim.endswith(line, step.text) then
      by_line[number] = step
      next_step = next_step + 1
    end
  end
  return by_line
end

---@param bufnr integer
---@param lines string[]
---@param explanation pincer.Explanation
local function highlight(bufnr, lines, explanation)
  for number, line in ipairs(lines) do
    local function mark(from, to, group)
      vim.api.nvim_buf_set_extmark(bufnr, namespace, number - 1, from, { end_col = to, hl_group = group })
    end
    if line == explanation.title then
      mark(0, #line, TITLE_HIGHLIGHTS[explanation.verdict] or 'PincerPossibleTitle')
    elseif line:match('^%S.*:$') then
      mark(0, #line, 'PincerHeading')
    elseif line:match('^%s+pincer run ') then
      mark(0, #line, 'PincerCode')
    else
      mark(0, #(line:match('^%s+line +%d+') or line:match('^%s+%S+:%d+ ') or ''), 'PincerLineNumber')
      for from, to in line:gmatch('()`[^`]*`()') do
        mark(from - 1, to - 1, 'PincerCode')
      end
    end
  end
end

--- As high as the wrapped text: below the cursor's line, else above it, else over it.
---@param bufnr integer
---@param lines string[]
---@return integer
local function open(bufnr, lines)
  local widest = vim.iter(lines):map(vim.fn.strdisplaywidth):fold(1, math.max)
  local row = vim.fn.win_screenpos(0)[1] + vim.fn.winline() - 1
  local above, below = row - 3, vim.o.lines - vim.o.cmdheight - row - 2
  local window = vim.api.nvim_open_win(bufnr, true, {
    relative = 'editor',
    row = row,
    col = vim.fn.win_screenpos(0)[2],
    width = math.max(math.min(widest, MAX_WIDTH, vim.o.columns - 4), 1),
    height = 1,
    style = 'minimal',
    border = vim.o.winborder == '' and require('pincer.options').border or nil,
    title = ' Pincer ',
    footer = ' <CR> go to step, q close ',
    footer_pos = 'right',
  })
  -- A long step hangs under its own text, and leaves the column of places clear.
  vim.bo[bufnr].formatlistpat = [[^\s\+\(line \+\d\+\|\S\+:\d\+\)\s\+]]
  local options = { wrap = true, linebreak = true, breakindent = true, breakindentopt = 'list:-1', winfixbuf = true }
  for name, value in pairs(options) do
    vim.wo[window][0][name] = value
  end
  local height = math.max(math.min(vim.api.nvim_win_text_height(window, {}).all, above + below + 3), 1)
  local is_above = below < height and height <= above
  vim.api.nvim_win_set_config(window, {
    relative = 'editor',
    row = is_above and row - height - 3 or math.min(row, row + below - height),
    col = vim.api.nvim_win_get_config(window).col,
    height = height,
  })
  return window
end

---@param explanation pincer.Explanation
---@param client_id integer
function M.show(explanation, client_id)
  close()
  local client = assert(vim.lsp.get_client_by_id(client_id))
  local lines = vim.split(explanation.text, '\n', { trimempty = true })
  -- What stands before the title is the place, and the cursor is already there.
  lines = vim.list_slice(lines, vim.fn.index(lines, explanation.title) + 1)
  local steps = steps_by_line(lines, vim.list_extend(vim.list_slice(explanation.steps), explanation.callStack))

  local bufnr = vim.api.nvim_create_buf(false, true)
  vim.api.nvim_buf_set_lines(bufnr, 0, -1, true, lines)
  vim.bo[bufnr].modifiable = false
  vim.bo[bufnr].bufhidden = 'wipe'
  vim.bo[bufnr].filetype = 'pincer-explanation'
  highlight(bufnr, lines, explanation)
  float = open(bufnr, lines)

  vim.keymap.set('n', '<CR>', function()
    local step = steps[vim.fn.line('.')] or explanation
    close()
    vim.lsp.util.show_document({ uri = step.uri or explanation.uri, range = step.range }, client.offset_encoding)
  end, { buffer = bufnr, desc = 'Go to this step' })
  for _, key in ipairs({ 'q', '<Esc>' }) do
    vim.keymap.set('n', key, close, { buffer = bufnr, nowait = true, desc = 'Close the explanation' })
  end
  vim.api.nvim_create_autocmd('WinLeave', {
    buffer = bufnr,
    once = true,
    callback = vim.schedule_wrap(function()
      if float and vim.fn.winbufnr(float) == bufnr then
        close()
      end
    end),
  })
end

return M
