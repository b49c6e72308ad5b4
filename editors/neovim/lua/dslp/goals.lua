-- A window that shows the goals at the cursor.
local M = {}

local window, buffer
-- Counts the requests, so that a late answer does not replace a newer one.
local asked = 0

local function is_open()
  return window and vim.api.nvim_win_is_valid(window) and vim.api.nvim_win_get_buf(window) == buffer
end

local function show(text)
  vim.bo[buffer].modifiable = true
  vim.api.nvim_buf_set_lines(buffer, 0, -1, false, vim.split(text, "\n"))
  vim.bo[buffer].modifiable = false
end

function M.refresh()
  local client = require("dslp").client()
  if not (is_open() and client and client.initialized and vim.bo.filetype == "dslp") then
    return
  end
  asked = asked + 1
  local number = asked
  local params = vim.lsp.util.make_position_params(0, client.offset_encoding)
  params.width = vim.api.nvim_win_get_width(window)
  vim.lsp.buf_request(0, "dslp/goals", params, function(failure, goals)
    if failure or number ~= asked or not is_open() then
      return
    end
    show(goals and goals.theorem .. "\n\n" .. goals.text or "No proof here.")
    if goals and goals.pending then
      vim.defer_fn(M.refresh, 100)
    end
  end)
end

function M.toggle()
  if is_open() then
    vim.api.nvim_win_close(window, true)
    return
  end
  local script = vim.api.nvim_get_current_win()
  vim.cmd("botright vertical " .. math.floor(vim.o.columns * 0.4) .. "new")
  window, buffer = vim.api.nvim_get_current_win(), vim.api.nvim_get_current_buf()
  vim.cmd("setlocal buftype=nofile bufhidden=wipe nobuflisted noswapfile nomodifiable")
  vim.cmd("setlocal nonumber norelativenumber signcolumn=no winfixwidth syntax=dslp")
  vim.api.nvim_buf_set_name(buffer, "dslp://goals")
  vim.api.nvim_set_current_win(script)
  vim.api.nvim_create_autocmd({ "CursorMoved", "CursorMovedI", "BufEnter" }, {
    group = vim.api.nvim_create_augroup("dslp_goals", {}),
    callback = M.refresh,
  })
  M.refresh()
end

return M
