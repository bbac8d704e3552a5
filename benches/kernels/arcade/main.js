// A ship among rocks. In each frame the whole state goes through two functions, and comes back.
function move(s) {
  s.tick += 1;
  if (s.tick % 16 === 0) {
    s.seed = (s.seed * 75 + 74) % 65537;
    s.ship.speed.x = (s.seed % 5) - 2;
    s.ship.speed.y = (s.seed % 7) - 3;
  }
  s.ship.at.x = Math.min(Math.max(s.ship.at.x + s.ship.speed.x, 0), 191);
  s.ship.at.y = Math.min(Math.max(s.ship.at.y + s.ship.speed.y, 0), 143);
  for (let i = 0; i < s.rocks.length; i++) {
    const rock = s.rocks[i];
    rock.at.x += rock.speed.x;
    rock.at.y += rock.speed.y;
    if (rock.at.x < 0 || rock.at.x > 191) rock.speed.x = 0 - rock.speed.x;
    if (rock.at.y < 0 || rock.at.y > 143) rock.speed.y = 0 - rock.speed.y;
  }
  return s;
}

function collide(s) {
  for (let i = 0; i < s.rocks.length; i++) {
    const rock = s.rocks[i];
    const distance = Math.abs(rock.at.x - s.ship.at.x) + Math.abs(rock.at.y - s.ship.at.y);
    if (distance < rock.size) {
      s.ship.hits += 1;
      s.score += rock.size;
      rock.at = { x: (s.ship.at.x + 96) % 192, y: s.seed % 144 };
    }
  }
  return s;
}

let state = { tick: 0, seed: 7, score: 0, ship: { at: { x: 96, y: 72 }, speed: { x: 1, y: 1 }, hits: 0 }, rocks: [] };
for (let i = 0; i < 24; i++) {
  state.rocks.push({ at: { x: i * 8, y: (i * 37) % 144 }, speed: { x: (i % 5) - 2, y: (i % 3) + 1 }, size: 4 + (i % 4) });
}
for (let frame = 0; frame < 2000000; frame++) {
  state = move(state);
  state = collide(state);
}
console.log(`${state.tick} ${state.score} ${state.ship.hits} ${state.ship.at.x} ${state.rocks[5].at.y}`);
