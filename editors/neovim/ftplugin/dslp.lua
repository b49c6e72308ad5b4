vim.opt_local.commentstring = "// %s"
vim.opt_local.comments = "s1:/*,mb:*,ex:*/,://"
vim.opt_local.expandtab = true
vim.opt_local.shiftwidth = 2
vim.opt_local.iskeyword:append("'")

-- A hover or a preview may have this file type too.
if vim.bo.buftype == "" then
  require("dslp").attach(vim.api.nvim_get_current_buf())
end
