-- The builder's blocks, the disassembler and the savers, as modules.
-- `cfa` comes with the functions that are written in Rust. `native` has those that only this file may call.
local cfa, native, basic_lua = ...
local concat, error, ipairs, setmetatable, tostring, type = table.concat, error, ipairs, setmetatable, tostring, type

cfa.null = native.null()
cfa.functions = { { id = 0, name = "main" } }

local function check_body(body, name)
  if type(body) ~= "function" then error(name .. " needs a function as its body, not a " .. type(body) .. " value", 3) end
end

-- A block is left even if its body fails, since the program may catch that and build on.
local block = setmetatable({}, { __close = function() native.leave_block() end })
local function run_body(body)
  native.enter_block()
  local _ <close> = block
  return (body())
end

-- Adds a body's instructions, and a return of what it gives. Says whether it gave something.
local function branch(body)
  local result = run_body(body)
  if result ~= nil then native.give(result) end
  return result ~= nil
end

local function_meta = {}
function function_meta:__close()
  native.end_function(self.id)
  cfa.functions[#cfa.functions + 1] = setmetatable(self, nil)
end

function cfa.func(name, body)
  if body == nil then name, body = nil, name end
  check_body(body, "cfa.func")
  local id = native.begin_function(name)
  do
    local _ <close> = setmetatable({ id = id, name = name }, function_meta)
    native.give(run_body(body))
  end
  return native.closure_var(name, id)
end

function cfa.if_(test, then_body, else_body)
  check_body(then_body, "cfa.if_")
  if else_body ~= nil then check_body(else_body, "cfa.if_") end
  local skip_then = native.skip_branch_unless(test, then_body)
  local skip_else = not branch(then_body) and else_body and native.jump()
  native.land(skip_then)
  if else_body then branch(else_body) end
  if skip_else then native.land(skip_else) end
end

local loop_meta = { __close = function(loop) native.end_loop(loop.depth) end }

function cfa.while_(test, body)
  check_body(body, "cfa.while_")
  local result
  do
    local depth, top = native.begin_loop()
    local _ <close> = setmetatable({ depth = depth }, loop_meta)
    if type(test) == "function" then test = run_body(test) end
    local leave = native.leave_loop_unless(test, body)
    result = run_body(body)
    native.jump(top)
    native.land(leave)
  end
  if result ~= nil then native.give(result) end
end

local disassembler = {}
cfa.disassembler = disassembler

function disassembler.disassemble_all(functions)
  if type(functions) ~= "table" then error("disassemble_all needs cfa.functions", 2) end
  local listings = {}
  for index, entry in ipairs(functions) do
    listings[index] = native.disassemble(entry.id)
  end
  return concat(listings)
end

local function nothing() end
local mock = { load_state = nothing, save = nothing }

local save_log, logged, is_logging = {}, mock, true
function save_log.register_system(saver) logged = saver end
function save_log.enable() is_logging = true end
function save_log.disable() is_logging = false end

function save_log.load_state(name)
  if is_logging then print("Asked to load: " .. tostring(name)) end
  return logged.load_state(name)
end

function save_log.save(name, stack)
  if is_logging then print("Asked to save: " .. tostring(name)) end
  return logged.save(name, stack)
end

function save_log.finish(name)
  if logged.finish then return logged.finish(name) end
end

function cfa.run(name, saver)
  if saver ~= nil and type(saver) ~= "table" then error("a saver is a table, not a " .. type(saver) .. " value", 2) end
  -- Without a saver there are no checkpoints, and the program pays nothing for them.
  if saver and saver.load_state == nothing and saver.save == nothing and not saver.finish then saver = nil end
  native.run(name, saver)
end

for name, module in pairs {
  cfa = cfa,
  ["cfa.cfa"] = cfa,
  ["cfa.disassembler"] = disassembler,
  ["cfa.save_systems.mock"] = mock,
  ["cfa.save_systems.basic_lua"] = basic_lua,
  ["cfa.save_systems.save_log"] = save_log,
} do
  package.preload[name] = function() return module end
end
