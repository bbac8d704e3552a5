-- Steps traffic lights, each a record whose state is a string.
local lights, passed = {}, 0
for i = 0, 199 do lights[i + 1] = {state = "red", timer = i % 9, period = 5 + i % 4} end
for _ = 1, 150000 do
  for i = 1, #lights do
    local light = lights[i]
    if light.timer > 0 then
      light.timer = light.timer - 1
      if light.state == "green" then passed = passed + 1 end
    elseif light.state == "red" then lights[i] = {state = "red_and_amber", timer = 1, period = light.period}
    elseif light.state == "red_and_amber" then lights[i] = {state = "green", timer = light.period, period = light.period}
    elseif light.state == "green" then lights[i] = {state = "amber", timer = 2, period = light.period}
    else lights[i] = {state = "red", timer = light.period, period = light.period} end
  end
end
print(string.format("%d", passed))
