-- Runs a list of drawing commands, dispatching on each one's name.
local names = {"forward", "turn_left", "turn_right", "pen_up", "pen_down", "set_colour", "backward"}
local commands, seed = {}, 1
for i = 1, 5000 do
  seed = seed * 16807 % 2147483647
  commands[i] = {name = names[seed % 7 + 1], amount = seed % 23}
end
local pen = {place = 0, heading = 0, is_down = true, colour = 1, ink = 0}
for _ = 1, 6000 do
  for i = 1, #commands do
    local command = commands[i]
    if command.name == "forward" then
      pen.place = pen.place + command.amount * pen.heading
      if pen.is_down then pen.ink = pen.ink + command.amount * pen.colour end
    elseif command.name == "backward" then pen.place = pen.place - command.amount
    elseif command.name == "turn_left" then pen.heading = (pen.heading + 3) % 4
    elseif command.name == "turn_right" then pen.heading = (pen.heading + 1) % 4
    elseif command.name == "pen_up" then pen.is_down = false
    elseif command.name == "pen_down" then pen.is_down = true
    else pen.colour = command.amount end
  end
end
print(string.format("%d %d", pen.place, pen.ink))
