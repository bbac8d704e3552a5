-- Tries the language server in Neovim, set up by the lines in docs/editors.md.
--
-- usage: nvim --clean --headless -l tests/neovim.lua BINARY

local PATIENCE_MS = 30000

local repository = vim.fs.dirname(vim.fs.dirname(vim.fs.abspath(arg[0])))
vim.env.PATH = vim.fs.dirname(vim.fs.abspath(arg[1])) .. ":" .. vim.env.PATH
local manual = table.concat(vim.fn.readfile(repository .. "/docs/editors.md"), "\n")
assert(load(manual:match("```lua\n(.-)```")))()
vim.cmd("filetype on")

local function wait_until(what, holds)
  assert(vim.wait(PATIENCE_MS, holds, 10), "it never happened: " .. what)
end

local function last_line()
  return vim.api.nvim_buf_get_lines(0, -2, -1, true)[1]
end

local function column_of(word)
  return last_line():find(word, 1, true) - 1
end

local function go_to(word)
  vim.api.nvim_win_set_cursor(0, { 2, column_of(word) })
end

local function ask(method)
  local params = vim.lsp.util.make_position_params(0, "utf-16")
  local _, answer = next(vim.lsp.buf_request_sync(0, "textDocument/" .. method, params, PATIENCE_MS))
  return answer.result
end

-- Each second line has a misspelt `total` after text that is not ASCII.
local scripts = {
  tofu = { "int total, 1", "print 😀é $totl" },
  trl = { "total:num:1:", "nowequ:str:😀é:num:totl:" },
  tbi = { "rg`total`1", "ng`😀é`[rtotl] + 1" },
  puffin = { "set total, 1", 'do @log("😀é", $totl)' },
  cfa = { "assign total 1", 'call_less print "😀é" {totl}' },
}

for ending, lines in vim.spairs(scripts) do
  local file = vim.fn.tempname() .. " é." .. ending
  local saved = "\u{feff}" .. table.concat(lines, "\r\n") .. "\r\n"
  vim.fn.writefile(vim.split(saved, "\n"), file, "b")
  vim.cmd.edit(vim.fn.fnameescape(file))

  wait_until("a hint", function() return #vim.diagnostic.get(0) == 1 end)
  local hint = vim.diagnostic.get(0)[1]
  assert(last_line():sub(hint.col + 1, hint.end_col) == "totl", vim.inspect(hint))

  go_to("totl")
  vim.lsp.buf.code_action({ apply = true })
  wait_until("the quick fix", function() return last_line():find("total") and #vim.diagnostic.get(0) == 0 end)

  go_to("total")
  assert(vim.iter(ask("completion").items):any(function(item) return item.label == "total" end))
  vim.lsp.buf.rename("sum")
  wait_until("the rename", function() return last_line():find("sum") end)

  vim.lsp.semantic_tokens.force_refresh(0)
  wait_until("the colours", function()
    local token = (vim.lsp.semantic_tokens.get_at_pos(0, 1, column_of("sum")) or {})[1]
    return token and token.type == "variable" and token.end_col == column_of("sum") + #"sum"
  end)

  vim.api.nvim_win_set_cursor(0, { 2, 0 })
  assert(ask("hover").contents.value:find(last_line():match("^[%w_]+"), 1, true))
  go_to("sum")
  vim.lsp.buf.definition()
  wait_until("the jump", function() return vim.fn.line(".") == 1 and vim.fn.expand("<cword>") == "sum" end)

  vim.cmd("silent write")
  local expected = saved:gsub("tota?l", "sum")
  assert(assert(io.open(file, "rb")):read("*a") == expected)
  io.stdout:write(ending, ": ok\n")
end
