# SHADE whose population shrinks in a straight line to four (L-SHADE), by Tanabe and Fukunaga (2014).
defaults: [de, _self_]
name: lshade
propose: l_shade
particles: 100  # at first. Its authors take 18 for each gene
