//! A host that runs scripts it does not trust: `cargo run --example embed`.

use std::error::Error;
use std::thread;
use std::time::Duration;

use quintet::{Interrupt, LoadOptions, RunOptions, Script};

/// Counts the steps of the Collatz sequence from the number that it reads. From 0 it never ends.
const COLLATZ: &str = "\
readstr line
int n, $line
int steps, 0
while $n != 1
  calcint odd, $n % 2
  calcint n, 5 * $odd + 1 * $n / 2 + $odd
  calcint steps, $steps + 1
endwhile
print $steps steps
";

fn main() -> Result<(), Box<dyn Error>> {
    let script = Script::from_source("collatz.tofu", COLLATZ, &LoadOptions::new().sandbox(true))?;
    let limited = || {
        RunOptions::new()
            .max_memory(16 << 20)
            .timeout(Duration::from_secs(10))
    };

    // Loaded once, run many times. A fault is data in the report.
    for input in ["27", "837799", "many"] {
        let report = script.run(limited().input(input));
        match report.fault {
            None => print!("{input}: {}", String::from_utf8_lossy(&report.output)),
            Some(fault) => println!("{input}: {fault}"),
        }
    }

    // Another thread can stop a run, even in compiled code.
    let interrupt = Interrupt::new();
    let report = thread::scope(|scope| {
        scope.spawn(|| {
            thread::sleep(Duration::from_millis(200));
            interrupt.interrupt();
        });
        script.run(limited().input("0").interrupt(&interrupt))
    });
    println!(
        "0: {}",
        report
            .fault
            .map_or("ended".to_owned(), |fault| fault.message)
    );
    for region in &report.stats.regions {
        println!("   compiled the {region} in {:.1?}", region.compile_time);
    }
    Ok(())
}
