-- Calls each function that Quintet replaces with good and bad arguments, and prints all that a script could learn.
local closed = io.tmpfile()
closed:close()
local named = setmetatable({}, { __name = "Named" })
local values = table.pack(nil, true, 0, 3, -1, 2.5, "", "w", "no", "C", "@on", "exit 3", "true\0false", named, closed)

local function show(...)
  local parts = table.pack(...)
  for index = 1, parts.n do
    local value = parts[index]
    local is_plain = not (type(value) == "table" or type(value) == "function" or type(value) == "userdata")
    parts[index] = is_plain and ("%q"):format(value) or io.type(value) or type(value)
  end
  return table.concat(parts, ", ")
end

-- A file is closed at once, so that each child has ended before the next line.
local function finish(succeeded, result, ...)
  local shown = show(succeeded, result, ...)
  local is_own = io.type(result) == "file" and result ~= io.stdin and result ~= io.stdout and result ~= io.stderr
  if is_own then shown = shown .. " closes with " .. show(result:close()) end
  io.input(io.stdin)
  io.output(io.stdout)
  return shown
end

local function compare(code, accepts)
  local call = assert(load("local file = ... return function(...) local all = table.pack(" .. code .. ") \z
                            return table.unpack(all, 1, all.n) end", "=call"))(io.tmpfile())
  local function try(...)
    if accepts and not accepts(...) then return end
    io.stdout:write(code, " with ", show(...), "\n"):flush()
    io.stdout:write("  ", finish(pcall(call, ...)), "\n")
  end
  try()
  for first = 1, values.n do
    try(values[first])
    for second = 1, values.n do try(values[first], values[second]) end
  end
  try(1, 2, 3)
end

local function has_no_address(...)
  return not show(...):find "table" and not show(...):find "file"
end

local function is_harmless(command)
  return command == "" or command == "exit 3" or command == "true\0false"
    or type(command) ~= "string" and type(command) ~= "number"
end

math.randomseed(7)
compare("math.random(...)")
compare("math.randomseed(...)", function(...) return select("#", ...) > 0 end)
compare("math.random(1000)")
compare("math.atan2(...)")
compare("print(...)", has_no_address)
compare("warn(...)")
compare("os.setlocale(...)")
compare("os.exit(...)", function(code) return code and code ~= true and not math.tointeger(code) end)
compare("os.execute(...)", is_harmless)
compare("io.popen(...)", is_harmless)
compare("os.execute './absent'", function(...) return select("#", ...) == 0 end)
compare("setmetatable(...)", function(object) return object ~= named end)
compare("setmetatable({}, ...)")
compare("setmetatable(..., {__gc = true})", function(object) return object ~= named end)
compare("setmetatable(setmetatable({}, {__metatable = 1}), {__gc = type})")
compare("loadfile(...)")
compare("dofile(...)")
compare("io.open(...)")
compare("io.output(...)")
compare("io.tmpfile(...)")
compare("io.flush(...)")
compare("io.stdout.flush(...)")
compare("io.stdout.setvbuf(...)")
for _, file in ipairs { "io.stdout", "io.stderr", "io.stdin", "file" } do
  compare(file .. ":setvbuf(...)")
  compare(file .. ":seek(...)")
  compare("(" .. file .. ":flush(...) and true)")
end
