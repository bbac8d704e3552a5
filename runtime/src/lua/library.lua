-- Sets a metatable that has a `__gc`.
local raw_metatable = ...
local error, pcall, rawget, rawset, setmetatable, type, warn = error, pcall, rawget, rawset, setmetatable, type, warn
local create, resume = coroutine.create, coroutine.resume

-- Lua runs a finalizer with the hook switched off, where nothing could stop it. So an object is never marked for
-- finalizing: a watcher that lives as long as it does is, and runs its `__gc` in a coroutine, which has its own hook.
local watchers = setmetatable({}, { __mode = "k" })
local watcher = {}
function watcher:__gc()
  local object = self.object
  watchers[object] = nil
  local metatable = raw_metatable(object)
  local finalizer = metatable and rawget(metatable, "__gc")
  if not finalizer then return end
  local _, succeeded, problem = resume(create(pcall), finalizer, object)
  if succeeded == false then
    warn("error in __gc (", type(problem) == "string" and problem or "error object is not a string", ")")
  end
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
