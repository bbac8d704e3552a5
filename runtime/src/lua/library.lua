-- Finalizers. Gives the function that sets a metatable that has a `__gc`, and the one that runs all that are pending.
local raw_metatable = ...
local error, pcall, rawget, rawset, setmetatable, type, warn = error, pcall, rawget, rawset, setmetatable, type, warn
local create, next, resume, sort = coroutine.create, next, coroutine.resume, table.sort

-- Lua runs a finalizer with the hook switched off, where nothing could stop it. So an object is never marked for
-- finalizing: a watcher that lives as long as it does is, and runs its `__gc` in a coroutine, which has its own hook.
local watchers = setmetatable({}, { __mode = "k" })
local watcher, watcher_count = {}, 0
function watcher:__gc()
  local object = self.object
  if not object then return end
  watchers[object], self.object = nil, nil
  local metatable = raw_metatable(object)
  local finalizer = metatable and rawget(metatable, "__gc")
  if not finalizer then return end
  local _, succeeded, problem = resume(create(pcall), finalizer, object)
  if succeeded == false then
    warn("error in __gc (", type(problem) == "string" and problem or "error object is not a string", ")")
  end
end

local function set_with_finalizer(object, metatable)
  local finalizer = rawget(metatable, "__gc")
  rawset(metatable, "__gc", nil)
  local is_set, problem = pcall(setmetatable, object, metatable)
  rawset(metatable, "__gc", finalizer)
  if not is_set then error(problem, 3) end
  watcher_count = watcher_count + 1
  watchers[object] = watchers[object] or setmetatable({ object = object, number = watcher_count }, watcher)
  return object
end

-- As when a state is closed, the object that was marked last goes first.
local function finalize_all()
  local pending = {}
  for _, each in next, watchers do pending[#pending + 1] = each end
  sort(pending, function(one, other) return one.number > other.number end)
  for index = 1, #pending do watcher.__gc(pending[index]) end
end

return set_with_finalizer, finalize_all
