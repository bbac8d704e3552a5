-- A ship among rocks. In each frame the whole state goes through two functions, and comes back.
local min, max, abs = math.min, math.max, math.abs

local function move(s)
  s.tick = s.tick + 1
  if s.tick % 16 == 0 then
    s.seed = (s.seed * 75 + 74) % 65537
    s.ship.speed.x = s.seed % 5 - 2
    s.ship.speed.y = s.seed % 7 - 3
  end
  s.ship.at.x = min(max(s.ship.at.x + s.ship.speed.x, 0), 191)
  s.ship.at.y = min(max(s.ship.at.y + s.ship.speed.y, 0), 143)
  for i = 1, #s.rocks do
    local rock = s.rocks[i]
    rock.at.x = rock.at.x + rock.speed.x
    rock.at.y = rock.at.y + rock.speed.y
    if rock.at.x < 0 or rock.at.x > 191 then rock.speed.x = -rock.speed.x end
    if rock.at.y < 0 or rock.at.y > 143 then rock.speed.y = -rock.speed.y end
  end
  return s
end

local function collide(s)
  for i = 1, #s.rocks do
    local rock = s.rocks[i]
    local distance = abs(rock.at.x - s.ship.at.x) + abs(rock.at.y - s.ship.at.y)
    if distance < rock.size then
      s.ship.hits = s.ship.hits + 1
      s.score = s.score + rock.size
      rock.at = {x = (s.ship.at.x + 96) % 192, y = s.seed % 144}
    end
  end
  return s
end

local state = {tick = 0, seed = 7, score = 0, ship = {at = {x = 96, y = 72}, speed = {x = 1, y = 1}, hits = 0}, rocks = {}}
for i = 0, 23 do
  state.rocks[i + 1] = {at = {x = i * 8, y = i * 37 % 144}, speed = {x = i % 5 - 2, y = i % 3 + 1}, size = 4 + i % 4}
end
for _ = 1, 2000000 do
  state = move(state)
  state = collide(state)
end
io.write(string.format("%d %d %d %d %d\n", state.tick, state.score, state.ship.hits, state.ship.at.x, state.rocks[6].at.y))
