# Draws the CSV of `lyap_bench precision`, named as the argument, as a PNG on standard output.
set terminal pngcairo size 1100,720 font "DejaVu Sans,15" linewidth 2
set datafile separator comma
stats ARG1 using (strcol(1) eq "heyoka") nooutput

set title "Lorenz, full spectrum: tolerances from 10^{−5} to 10^{−13}"
set xlabel "error of the exponents at t = 10"
set ylabel "CPU seconds to reach t = 10^4"
set logscale xy
set format x "10^{%L}"
set ytics add (0.02, 0.05, 0.2, 0.5)
set xrange [*:*] reverse
set yrange [0.01:0.5]
set grid linecolor "gray85"
set key top left reverse Left

codes = "taylor rk odeint heyoka"
titles = "'lyap, Taylor' 'lyap, Runge–Kutta' Boost.Odeint heyoka"
colours = "#0072B2 #009E73 #D55E00 #CC79A7"
plot for [i = 1:3 + (STATS_sum > 0)] ARG1 using (strcol(1) eq word(codes, i) ? $3 : NaN):4 \
  with linespoints pointtype 3 + 2 * i pointsize 1.5 linecolor rgb word(colours, i) title word(titles, i)
