-- Tries the plugin in Neovim. From the root of the checkout:
--   nvim --headless --clean -n --cmd 'set rtp^=editors/neovim' -S editors/neovim/test.lua
-- DSLP names the binary. Nothing is saved.
vim.g.dslp_command = { vim.env.DSLP or "target/debug/dslp", "lsp" }

local function goals()
  return table.concat(vim.fn.getbufline("dslp://goals", 1, "$"), "\n")
end

local function await(what, condition)
  if not vim.wait(60000, condition, 10) then
    error("never saw that " .. what .. "\n" .. goals() .. "\n" .. vim.inspect(vim.diagnostic.get(0)))
  end
  io.stdout:write("ok: " .. what .. "\n")
end

local function go_to(pattern)
  assert(vim.fn.search(pattern, "cw") > 0, pattern)
  -- A script does not wait for keys, which is when Neovim would say so itself.
  vim.cmd("doautocmd CursorMoved")
end

local function shows(text)
  return function()
    return goals():find(text, 1, true) ~= nil
  end
end

local function test()
  vim.cmd("edit scripts/reachability.dslp")
  vim.cmd("DslpGoals")
  go_to("^  consequence")
  await("the window shows a goal", shows("first := cons(first)"))
  go_to("^  apply H")
  await("the window follows the cursor", shows("goal closed"))

  go_to("^  rewrite E10")
  local line, sound = vim.fn.line("."), vim.fn.getline(".")
  vim.fn.setline(line, "  rewrite E1")
  await("a seeded bug is reported on its line", function()
    local found = vim.diagnostic.get(0)
    return #found == 1 and found[1].lnum == line - 1 and found[1].severity == vim.diagnostic.severity.ERROR
  end)
  await("the window says that the tactic fails", shows("This tactic fails."))

  vim.fn.setline(line, sound)
  await("the report is cleared after the mend", function()
    return #vim.diagnostic.get(0) == 0 and shows("After:")()
  end)
end

local passed, failure = pcall(test)
io.stderr:write(passed and "" or tostring(failure) .. "\n")
vim.cmd(passed and "qall!" or "cquit")
