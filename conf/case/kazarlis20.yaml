defaults: [kazarlis10, _self_]
name: kazarlis20
copies: 2
