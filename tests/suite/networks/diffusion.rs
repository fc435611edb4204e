use super::{assert_all_ok, assert_near, list};
use crate::support::golden::{check, on_cpu};
use crate::support::{assert_close, cpu, eval, solve};

#[test]
fn golden_values() {
    check("diffusion-queue", "model = 'diffusion-queue'", &cpu(), &on_cpu);
}

#[test]
fn the_steady_state_is_smooth_through_a_utilisation_of_one() {
    // At ρ = 1, p₀ = p_N = α/(2(N − 1 + α)) and the mean is N/2; the slopes are of order N and N².
    for offset in [0.0, 1e-16, -1e-15, 1e-13, -1e-11, 1e-9] {
        let settings = format!("utilisation={} service_time_s=1 arrival_scv=0.5 service_scv=2 buffer=30", 1.0 + offset);
        let rows = eval("diffusion-queue", &settings);
        let tolerance = 1e-14 + 30.0 * f64::abs(offset);
        assert_close(rows.get("empty_prob", 0), 2.5 / 63.0, tolerance);
        assert_close(rows.get("blocking_prob", 0), 2.5 / 63.0, tolerance);
        assert_close(rows.get("queue_length", 0), 15.0, tolerance);
    }
}

#[test]
fn a_huge_buffer_neither_overflows_nor_loses_the_limits() {
    let rows =
        eval("diffusion-queue", "service_time_s=0.002 buffer=1000000000 service_scv=0,0.3,4 utilisation=1e-9,0.8,2");
    assert_all_ok(&rows);
    for row in 0..rows.len() {
        let (load, scv) = (rows.get("utilisation", row), rows.get("service_scv", row));
        if load < 1.0 {
            // Pollaczek and Khinchine.
            assert_close(rows.get("wait_s", row), 0.002 * load * (1.0 + scv) / (2.0 * (1.0 - load)), 1e-12);
            assert_close(rows.get("empty_prob", row), 1.0 - load, 1e-12);
        } else {
            assert_close(rows.get("blocking_prob", row), 0.5, 1e-12);
            assert_close(rows.get("queue_length", row), 1e9 - 0.5 * (0.5 + (2.0 + scv) / 2.0), 1e-15);
        }
    }
}

#[test]
fn queues_without_variance_or_arrivals() {
    let rows = eval("diffusion-queue", "service_time_s=1 buffer=9 arrival_scv=0 service_scv=0 utilisation=0,0.25,4,1");
    assert_near(&rows.column("empty_prob")[..3], &[1.0, 0.75, 0.0], 1e-14, 0.0);
    assert_near(&rows.column("blocking_prob")[..3], &[0.0, 0.0, 0.75], 1e-14, 0.0);
    assert_eq!((rows.get("delay_s", 0), rows.text("status", 0), rows.text("status", 3)), (1.0, "ok", "invalid"));
}

#[test]
fn the_distribution_integrates_the_papers_density() {
    let rows = solve(
        "model = 'diffusion-queue'
         outputs = ['queue_distribution']
         parameters = { service_time_s = 1, arrival_scv = 0.5, service_scv = 0.25, utilisation = [0.3, 1.7], buffer = [2, 3, 12] }",
    );
    for row in 0..rows.len() {
        let (load, top) = (rows.get("utilisation", row), rows.get("buffer", row));
        let z = 2.0 * (load - 1.0) / (0.5 * load + 0.25);
        let empty = (1.0 - load) / (1.0 - load * load * (z * (top - 1.0)).exp());
        let full = load * empty * (z * (top - 1.0)).exp();
        let density = |x: f64| match x {
            ..1.0 => load * empty * (z * x).exp_m1(),
            _ if x < top - 1.0 => -load * empty * (-z).exp_m1() * (z * x).exp(),
            _ => -full * (z * (x - top)).exp_m1(),
        } / (load - 1.0);
        let mut expected = vec![0.0; top as usize + 1];
        let width = 0.002;
        for step in 0..(top / width).round() as usize {
            let x = (step as f64 + 0.5) * width;
            let simpson = (density(x - width / 2.0) + 4.0 * density(x) + density(x + width / 2.0)) / 6.0;
            expected[x.round().clamp(1.0, top - 1.0) as usize] += width * simpson;
        }
        (expected[0], expected[top as usize]) = (empty, full);
        assert_near(&list(&rows, "queue_distribution", row), &expected, 1e-9, 0.0);
    }
}
