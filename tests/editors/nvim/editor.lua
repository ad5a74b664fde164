--- Drives Neovim as a user would, and waits for what a user would see.
local M = {}

local TIMEOUT_MS = (tonumber(vim.env.PINCER_TEST_SECONDS) or 120) * 1000

--- What `vim.notify` was given during this test.
---@type string[]
M.notices = {}
vim.notify = function(message) ---@diagnostic disable-line: duplicate-set-field
  table.insert(M.notices, message)
end

function M.equal(actual, expected)
  if not vim.deep_equal(actual, expected) then
    error(('expected %s\ngot %s'):format(vim.inspect(expected), vim.inspect(actual)), 2)
  end
end

---@param text string
---@param part string
function M.contains(text, part)
  if not text:find(part, 1, true) then
    error(('expected `%s` in:\n%s'):format(part, text), 2)
  end
end

--- Tries `check` until it stops throwing, and gives its result.
---@generic T
---@param check fun(): T
---@return T
function M.eventually(check)
  local ok, result
  vim.wait(TIMEOUT_MS, function()
    ok, result = pcall(check)
    return ok
  end, 50)
  if not ok then
    error(result, 2)
  end
  return result
end

---@return string
function M.text(bufnr)
  return table.concat(vim.api.nvim_buf_get_lines(bufnr or 0, 0, -1, true), '\n')
end

--- Waits until the server has said all that it has to say of the present text.
function M.settle()
  M.eventually(function()
    local status = assert(vim.b.pincer_status, 'no status')
    M.equal({ status.state, status.version }, { 'done', vim.lsp.util.buf_versions[vim.api.nvim_get_current_buf()] })
  end)
end

---@param name string
function M.open(name)
  vim.cmd.edit(name)
  M.settle()
end

--- Puts the cursor at the start of the first `text`.
---@param text string
function M.go_to(text)
  vim.fn.cursor(1, 1)
  assert(vim.fn.search('\\V' .. text, 'c') > 0, 'no such text: ' .. text)
end

---@param keys string
function M.type(keys)
  vim.api.nvim_feedkeys(vim.keycode(keys), 'mx', false)
end

--- Each of Pincer's diagnostics as `line code`, in order.
---@return string[]
function M.alarms()
  local all = vim.tbl_filter(function(diagnostic)
    return diagnostic.source == 'pincer'
  end, vim.diagnostic.get(0))
  table.sort(all, function(a, b)
    return a.lnum < b.lnum
  end)
  return vim.tbl_map(function(diagnostic)
    return (diagnostic.lnum + 1) .. ' ' .. diagnostic.code
  end, all)
end

---@param expected string[]
function M.expect_alarms(expected)
  M.eventually(function()
    M.equal(M.alarms(), expected)
  end)
end

--- The extmarks whose namespace starts with `prefix`, each as its details with `line` and `column`.
---@param prefix string
---@return table[]
function M.marks(prefix)
  local marks = {}
  for name, namespace in pairs(vim.api.nvim_get_namespaces()) do
    if vim.startswith(name, prefix) then
      for _, mark in ipairs(vim.api.nvim_buf_get_extmarks(0, namespace, 0, -1, { details = true })) do
        table.insert(marks, vim.tbl_extend('error', mark[4], { line = mark[2] + 1, column = mark[3] + 1 }))
      end
    end
  end
  return marks
end

---@param mark table one of `marks`
---@return string
function M.virtual_text(mark)
  local chunks = vim.tbl_map(function(chunk)
    return chunk[1]
  end, mark.virt_text)
  return vim.trim(table.concat(chunks))
end

---@return integer[]
function M.floats()
  return vim.tbl_filter(function(window)
    return vim.api.nvim_win_get_config(window).relative ~= ''
  end, vim.api.nvim_list_wins())
end

--- Waits for a float, and gives its text.
---@return string
function M.float_text()
  return M.eventually(function()
    local float = assert(M.floats()[1], 'no float')
    return M.text(vim.api.nvim_win_get_buf(float))
  end)
end

--- Runs the code action whose title starts so, from the menu that `gra` opens.
---@param title string
function M.code_action(title)
  local offered, chosen
  vim.ui.select = function(items, _, choose) ---@diagnostic disable-line: duplicate-set-field
    offered = vim.tbl_map(function(item)
      return item.action.title
    end, items)
    chosen = vim.iter(items):find(function(item)
      return vim.startswith(item.action.title, title)
    end)
    choose(chosen)
  end
  M.type('gra')
  M.eventually(function()
    assert(offered, 'no code actions')
  end)
  assert(chosen, ('no `%s` among %s'):format(title, vim.inspect(offered)))
end

--- Starts afresh in a copy of `workspace`. With new file names, a late message about an old buffer misleads no test.
---@param workspace string
function M.reset(workspace)
  for _, window in ipairs(M.floats()) do
    vim.api.nvim_win_close(window, true)
  end
  vim.cmd('silent %bwipeout!')
  M.notices = {}
  local folder = vim.fn.tempname()
  vim.fn.mkdir(folder)
  for name in vim.fs.dir(workspace) do
    assert(vim.uv.fs_copyfile(vim.fs.joinpath(workspace, name), vim.fs.joinpath(folder, name)))
  end
  vim.fn.chdir(folder)
end

return M
