---@class pincer.Options
---@field sign? string The sign of a confirmed alarm.
---@field inlay_hints? boolean Whether to turn inlay hints on in While buffers.
---@field code_lens? boolean Whether to show code lenses.
---@field border? string The border of the explanation's float, when 'winborder' is empty.

---@type pincer.Options
return { sign = '✘', inlay_hints = true, code_lens = true, border = 'rounded' }
