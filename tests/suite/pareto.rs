//! `pareto`, against comparing every row with every other.

use airsweep::Pareto;
use airsweep::arrow_array::cast::AsArray;
use airsweep::arrow_array::types::Int64Type;
use rand::RngExt;

use crate::support::*;

#[test]
fn a_front_is_that_of_brute_force() {
    let (folder, mut random) = (Folder::new(), seeded(26));
    for case in 0..cases(48) {
        let (width, levels, rows) = (1 + case % 4, [3, 40, 100_000][case % 3], [1, 30, 700, 3000][case / 12 % 4]);
        // A group, and objectives of which the last trades against the others, so that many rows are kept.
        let mut draw = |_| {
            let mut row: Vec<Option<i32>> = (0..=width).map(|_| Some(random.random_range(0..levels))).collect();
            row[width] = Some(row[width].unwrap() / 8 - row[1..width].iter().flatten().sum::<i32>());
            row[0] = Some(random.random_range(0..2));
            row[1] = row[1].filter(|_| rows == 1 || random.random_bool(0.95));
            row
        };
        let table: Vec<Vec<Option<i32>>> = (0..rows).map(&mut draw).collect();
        let signs: Vec<i32> =
            (0..=width).map(|column| if column > 0 && random.random_bool(0.5) { -1 } else { 1 }).collect();
        let line = |(id, row): (usize, &Vec<Option<i32>>)| {
            let cells =
                row.iter().zip(&signs).map(|(cell, sign)| cell.map_or(",".into(), |cell| format!(",{}", cell * sign)));
            format!("{id}{}\n", cells.collect::<String>())
        };
        let header: String = (0..=width).map(|column| format!(",c{column}")).collect();
        let path =
            folder.write("rows.csv", format!("id{header}\n{}", table.iter().enumerate().map(line).collect::<String>()));
        let objective = |pareto: Pareto, column: usize| match signs[column] {
            1 => pareto.minimize(&format!("c{column}")),
            _ => pareto.maximize(&format!("c{column}")),
        };
        let front = (1..=width).fold(Pareto::new(path).by("c0"), objective).run().unwrap();

        let beats = |one: &Vec<Option<i32>>, other: &Vec<Option<i32>>| {
            one[0] == other[0]
                && one[1].is_some()
                && one != other
                && one.iter().zip(other).all(|(one, other)| one <= other)
        };
        let is_best = |&id: &usize| table[id][1].is_some() && !table.iter().any(|other| beats(other, &table[id]));
        let expected: Vec<i64> = (0..rows).filter(is_best).map(|id| id as i64).collect();
        assert_eq!(front.rows["id"].as_primitive::<Int64Type>().values()[..], expected, "case {case}");
    }
}

/// Two runs of M/M/1, whose delay is s/(1 − ρ), with different constants.
fn two_runs() -> Folder {
    let folder = Folder::new();
    let sweep = "model = 'bmap-queue'\noutputs = ['delay_s']\n[parameters]\ntraffic = 'poisson'\nutilisation = { from = 0.025, to = 1, step = 0.025 }";
    folder.write("sweep.toml", sweep);
    folder.run(&["run", "sweep.toml", "--set=service_time_s=1", "-o", "fast.parquet"]).exits(0);
    folder.run(&["run", "sweep.toml", "--set=service_time_s=2", "-o", "slow", "--part-points=16"]).exits(0);
    folder
}

#[test]
fn several_results_are_compared_and_failed_rows_are_on_no_front() {
    let folder = two_runs();
    let pareto =
        |more: &[&str]| folder.run(&[&["pareto", "slow", "fast.parquet", "--maximize=utilisation"], more].concat());
    let both = pareto(&["--minimize=delay_s"]).exits(0);
    assert_eq!(
        both.out.lines().skip(1).map(|line| line.split(',').next().unwrap()).collect::<Vec<_>>(),
        ["fast.parquet"; 39]
    );
    assert_mentions(&both.err, &["2 of 80 rows failed"]);

    pareto(&["--by=result", "--where=delay_s < 4.1", "-o", "front.parquet"]).exits(0);
    let saved = read_parquet(&folder.path("front.parquet")).0;
    assert_eq!(saved["point"].as_primitive::<Int64Type>().values()[..], [19, 29]);
    assert_eq!(Pareto::new(folder.path("front.parquet")).minimize("utilisation").run().unwrap().rows.num_rows(), 1);
    for (more, cause) in
        [("--minimize=delay", "`delay_s`"), ("--minimize=status", "not a number"), ("--out=front", ".csv")]
    {
        assert_mentions(&pareto(&[more]).exits(2).err, &[cause]);
    }
    assert_mentions(&folder.run(&["pareto", "slow"]).exits(2).err, &["--maximize"]);
}

#[test]
fn what_differs_between_results_is_ranked() {
    let folder = two_runs();
    let study = airsweep::Sensitivity::new(folder.path("slow"), "delay_s").and(folder.path("fast.parquet"));
    let effects = study.log(true).run().unwrap().effects;
    let logs: Vec<f64> = (1..40).map(|step| (1.0 - f64::from(step) / 40.0).ln()).collect();
    let mean = |power| logs.iter().map(|log| log.powi(power)).sum::<f64>() / 39.0;
    let of_service = (2f64.ln() / 2.0).powi(2);
    assert_eq!(
        effects.iter().map(|effect| &effect.parameter[..]).collect::<Vec<_>>(),
        ["utilisation", "service_time_s"]
    );
    assert!(
        (effects[1].first_order - of_service / (of_service + mean(2) - mean(1).powi(2))).abs() < 0.03,
        "{effects:?}"
    );
}

#[test]
fn a_table_keeps_its_text() {
    let folder = Folder::new();
    folder.write(
        "offers.tsv",
        "code\tname\tprice\trate\n007\t=A1\t10\t5,5\n008\tb\t20\t5\n009\tc\t#N/A\t9\nTotal\t\t30\t19,5\n",
    );
    let outcome = folder.run(&["pareto", "offers.tsv", "--minimize=price", "--maximize=rate"]).exits(0);
    assert_eq!(outcome.out, "code,name,price,rate\n007,'=A1,10,5.5\n");
    assert_mentions(&outcome.err, &["`Total`", "1 of 3 rows"]);
}
