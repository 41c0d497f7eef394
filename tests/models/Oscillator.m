function out = Oscillator
out{1} = @init;
out{2} = @fun_eval;
out{3} = [];

% --------------------------------------------------------------------------
function dydt = fun_eval(t,kmrgd,par_mu,par_w)
r2=kmrgd(1)^2+kmrgd(2)^2;
dydt=[(par_mu-0.5)*kmrgd(1)-par_w*kmrgd(2)-kmrgd(1)*r2;;
par_w*kmrgd(1)+(par_mu-0.5)*kmrgd(2)-kmrgd(2)*r2;];

% --------------------------------------------------------------------------
function [tspan,y0,options] = init
y0=[0,0];
tspan = [0 10];
