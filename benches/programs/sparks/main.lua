-- A fountain of sparks. Each frame builds a new list of those that live on.
local colours, sparks, seed, landed = {"red", "gold", "white"}, {}, 1, 0
for _ = 1, 30000 do
  local kept = {}
  for i = 1, #sparks do
    local spark = sparks[i]
    if spark.y + spark.vy >= 0 then
      kept[#kept + 1] = {x = spark.x + spark.vx, y = spark.y + spark.vy, vx = spark.vx, vy = spark.vy - 1, colour = spark.colour}
    elseif spark.colour == "red" then
      landed = landed + math.abs(spark.x)
    end
  end
  for _ = 1, 8 do
    seed = seed * 16807 % 2147483647
    kept[#kept + 1] = {x = 0, y = 0, vx = seed % 9 - 4, vy = 10 + seed % 31, colour = colours[seed % 3 + 1]}
  end
  sparks = kept
end
print(string.format("%d %d", #sparks, landed))
