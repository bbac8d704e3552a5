-- The parts of Lua's standard library that must go through the host, or that a sandbox refuses.
local host = ...
local error, getmetatable, load, pcall, rawget, rawset, setmetatable, type =
  error, getmetatable, load, pcall, rawget, rawset, setmetatable, type
local concat, create, resume = table.concat, coroutine.create, coroutine.resume
local stdin, stdout, stderr, output = io.stdin, io.stdout, io.stderr, io.output

print, os.exit, math.random, math.randomseed = host.print, host.exit, host.random, host.randomseed

-- The standard files and pipes have no buffer but the host's.
local unbuffered = setmetatable({ [stdin] = true, [stdout] = true, [stderr] = true }, { __mode = "k" })
local file = getmetatable(stdout).__index
local flush, setvbuf, flush_default = file.flush, file.setvbuf, io.flush
function file:flush()
  if self == stdout then host.flush() end
  return flush(self)
end
function file:setvbuf(...)
  return unbuffered[self] or setvbuf(self, ...)
end
function io.flush()
  if output() == stdout then host.flush() end
  return flush_default()
end

function io.popen(...)
  local pipe = host.popen(...)
  unbuffered[pipe] = true
  return pipe
end

function os.execute(command)
  if command == nil then return true end
  if type(command) ~= "string" and type(command) ~= "number" then
    error("bad argument #1 to 'execute' (string expected, got " .. type(command) .. ")", 2)
  end
  local how, code = host.shell(command)
  return how == "exit" and code == 0 or nil, how, code
end

-- A locale would hold for the whole process, and change how every script prints its numbers.
function os.setlocale(name)
  return (name == nil or name == "" or name == "C" or name == "POSIX") and "C" or nil
end

local warns = false
function warn(...)
  local message = concat { ... }
  if message == "@on" or message == "@off" then
    warns = message == "@on"
  elseif warns then
    stderr:write("Lua warning: ", message, "\n")
  end
end

-- Without a name, these two would read the process's own input.
local load_named, do_named = loadfile, dofile
function loadfile(name, ...)
  if name == nil then return load(stdin:read "a", "=stdin", ...) end
  return load_named(name, ...)
end
function dofile(name)
  if name == nil then return assert(loadfile())() end
  return do_named(name)
end

local no_files, no_processes = host.refusal "touch a file", host.refusal "start a process"
if no_files then
  local function refuse_file() error(no_files, 2) end
  local function refuse_process() error(no_processes, 2) end
  io.open, io.tmpfile, os.remove, os.rename, os.tmpname = refuse_file, refuse_file, refuse_file, refuse_file, refuse_file
  dofile, loadfile, package.searchpath = refuse_file, refuse_file, refuse_file
  io.popen, os.execute = refuse_process, refuse_process
  for _, name in ipairs { "input", "output", "lines" } do
    local original = io[name]
    io[name] = function(target, ...)
      if type(target) == "string" or type(target) == "number" then error(no_files, 2) end
      return original(target, ...)
    end
  end
  package.searchers = { package.searchers[1], function() return no_files end }
  -- Lua does not verify bytecode, so that could do anything.
  local find, no_bytecode = string.find, host.refusal "load bytecode"
  function _G.load(chunk, name, mode, ...)
    local loaded, problem = load(chunk, name, (mode == nil or find(mode, "t")) and "t" or "", ...)
    if loaded then return loaded end
    return nil, type(problem) == "string" and find(problem, "^attempt to load a binary chunk") and no_bytecode or problem
  end
end

-- Lua runs a finalizer with the hook switched off, where nothing could stop it. So an object is never marked for
-- finalizing: a watcher that lives as long as it does is, and runs its `__gc` in a coroutine, which has its own hook.
local watchers = setmetatable({}, { __mode = "k" })
local watcher = {}
function watcher:__gc()
  local object = self.object
  watchers[object] = nil
  local metatable = host.raw_metatable(object)
  local finalizer = metatable and rawget(metatable, "__gc")
  if finalizer then resume(create(pcall), finalizer, object) end
end

return function(object, metatable)
  local finalizer = rawget(metatable, "__gc")
  rawset(metatable, "__gc", nil)
  local is_set, problem = pcall(setmetatable, object, metatable)
  rawset(metatable, "__gc", finalizer)
  if not is_set then error(problem, 3) end
  watchers[object] = watchers[object] or setmetatable({ object = object }, watcher)
  return object
end
