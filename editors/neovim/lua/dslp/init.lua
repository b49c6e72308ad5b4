-- Starts `dslp lsp`, once, and gives it every script. Works from Neovim 0.7 on.
local M = {}

local client_id

-- The running client, if there is one.
function M.client()
  return client_id and vim.lsp.get_client_by_id(client_id)
end

local function start()
  local command = vim.g.dslp_command or { "dslp", "lsp" }
  if vim.fn.executable(command[1]) == 0 then
    vim.notify("dslp: cannot run `" .. command[1] .. "`; install it, or set g:dslp_command", vim.log.levels.ERROR)
    return nil
  end
  local config = {
    name = "dslp",
    cmd = command,
    root_dir = vim.fn.getcwd(),
    -- The server is quick, and drops the work that an edit outdates.
    flags = { debounce_text_changes = 20 },
    handlers = {
      ["dslp/progress"] = function()
        require("dslp.goals").refresh()
      end,
    },
  }
  if vim.lsp.start then
    return vim.lsp.start(config)
  end
  return vim.lsp.start_client(config)
end

local function map_keys(buffer)
  local keys = {
    K = vim.lsp.buf.hover,
    gd = vim.lsp.buf.definition,
    gO = vim.lsp.buf.document_symbol,
    grr = vim.lsp.buf.references,
    gra = vim.lsp.buf.code_action,
    ["<LocalLeader>e"] = vim.diagnostic.open_float,
    ["<LocalLeader>g"] = require("dslp.goals").toggle,
  }
  for key, action in pairs(keys) do
    vim.keymap.set("n", key, action, { buffer = buffer })
  end
end

function M.attach(buffer)
  client_id = M.client() and client_id or start()
  if not client_id then
    return
  end
  vim.lsp.buf_attach_client(buffer, client_id)
  vim.bo[buffer].omnifunc = "v:lua.vim.lsp.omnifunc"
  if vim.g.dslp_keys ~= false and vim.g.dslp_keys ~= 0 then
    map_keys(buffer)
  end
end

return M
