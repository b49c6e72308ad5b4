-- Neovim 0.7 has no table of extensions that is on by default.
vim.api.nvim_create_autocmd({ "BufRead", "BufNewFile" }, {
  group = vim.api.nvim_create_augroup("dslp_filetype", {}),
  pattern = "*.dslp",
  command = "setfiletype dslp",
})

vim.api.nvim_create_user_command("DslpGoals", function()
  require("dslp.goals").toggle()
end, { desc = "Open or close the window with the goals at the cursor" })
