% Writes the two samples beside it, which are from Octave 10.3.
save_header_format_string('# Created by Octave 10.3.0');
names = ['ab'; 'cd'];
odd = {['ab'; 'cd'], sparse([1 0; 0 2]), struct(), {}, 1:3, true};
data.users = struct('gains', {[1e-4i, -1e-5, 2e-5], 1e-4}, 'angles_deg', {[30.5, 100, 170], 60});
save('octave-text.mat', 'names', 'odd', 'data');
save('-v7', 'octave-v7.mat', 'names', 'odd', 'data');
